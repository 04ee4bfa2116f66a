//! One aligned line per event, for people.
