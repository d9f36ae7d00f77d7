//! A software GPU with a Direct3D 12-style API, on which missing barriers really corrupt the picture.

mod error;
mod files;
mod scenario;
mod suggest;
