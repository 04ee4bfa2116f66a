//! Audio files and pipes, streamed in constant memory.
