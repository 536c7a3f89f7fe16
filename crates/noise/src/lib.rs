//! The built-in [`NoiseModel`](multistatic_model::NoiseModel)s.

mod ar1;
mod autoregressive;
mod burg;
mod estimated;
mod filtered;
mod matrix;
mod per_receiver;
mod white;

pub use ar1::Ar1;
pub use autoregressive::Autoregressive;
pub use estimated::Estimated;
pub use filtered::Filtered;
pub use matrix::CovarianceMatrix;
pub use per_receiver::PerReceiver;
pub use white::White;
