//! The built-in [`Waveform`](multistatic_model::Waveform)s, and their correlations.

mod barker;
mod chips;
mod coded;
mod correlation;
mod estimated;
mod gold;
mod linear_fm;
mod ofdm;
mod sampled;
mod taper;
mod zadoff_chu;

pub use barker::Barker;
pub use coded::CodedPulseTrain;
pub use correlation::Correlation;
#[doc(hidden)]
pub use estimated::EchoSet;
pub use estimated::Estimated;
pub use gold::Gold;
pub use linear_fm::{LinearFm, Slope};
pub use ofdm::Ofdm;
pub use sampled::Sampled;
pub use zadoff_chu::ZadoffChu;
