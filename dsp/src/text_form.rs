//! Every value has one text form, which `Display`, `FromStr` and serde share.

/// Serialises types through their `Display` and `FromStr`.
macro_rules! serde_as_text {
    ($($name:ty),+) => {$(
        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )+};
}

/// Gives a plain enum its names. Parsing ignores case and takes `-` for `_`.
macro_rules! named {
    ($name:ident, $what:literal, { $($variant:ident => $text:literal),+ $(,)? }) => {
        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name in JSON, in configuration files and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text),+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let name = text.replace('-', "_");
                let found = Self::ALL.iter().find(|value| value.name().eq_ignore_ascii_case(&name));
                found.copied().ok_or_else(|| {
                    $crate::Error::invalid(text, $what, format!("one of {}", [$($text),+].join(", ")))
                })
            }
        }

        serde_as_text!($name);
    };
}

/// Reads exactly `count` hex digits, at most sixteen.
pub(crate) fn hex(text: &str, count: usize, what: &str) -> Result<u64, crate::Error> {
    let fits = text.len() == count && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let value = u64::from_str_radix(text, 16).ok().filter(|_| fits);
    value.ok_or_else(|| crate::Error::invalid(text, what, format!("{count} hex digits")))
}
