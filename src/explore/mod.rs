//! A page with sliders, served from the binary to this machine alone.

mod catalogue;
mod download;
mod guard;
mod knobs;
mod quality;
mod scene;
mod server;
mod session;
mod view;

pub use catalogue::Catalogue;
pub use server::serve;
pub use session::Explorer;
