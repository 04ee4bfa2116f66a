use std::fmt::Display;

/// A value or a setting that cannot be used. The message names the value and what is expected.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// `text` is not a valid `what`.
    pub(crate) fn invalid(text: &str, what: &str, expected: impl Display) -> Self {
        Self(format!("{text:?} is not {what}: expected {expected}"))
    }
}
