//! Everything that touches the outside: devices, files and the network.

pub mod audio_file;
pub mod text_file;
