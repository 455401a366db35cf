//! A page with sliders, served from the binary to this machine alone.

mod catalogue;
mod download;
mod guard;
mod menus;
mod quality;
mod selection;
mod server;
mod session;
mod sliders;
mod view;

pub use catalogue::Catalogue;
pub use server::serve;
pub use session::Explorer;
