//! The output lines of multimon-ng.
