//! Decides whether, and along which axis, the values of a real array are pairs of I and Q.

use super::Expected;
use super::plan::{self, pair_axes};
use crate::ReadOptions;
use crate::catalog::Stored;
use crate::error::{Result, refuse, shape_text};
use crate::formats::datatype::Datatype;

/// Whether an array could be the recording, as it is or as the pairs that `datatype` asks for.
pub(super) fn fits(stored: &Stored, expected: &Expected, options: &ReadOptions) -> bool {
    plan::fits(stored, expected, options)
        || Datatype::of_pairs(stored, options).is_some()
            && !pair_axes(stored, expected, options).is_empty()
}

pub(super) fn pair_if_iq(
    stored: Stored,
    expected: &Expected,
    options: &ReadOptions,
) -> Result<Stored> {
    if let Some(datatype) = Datatype::of_pairs(&stored, options) {
        return pair_as_asked(stored, datatype, expected, options);
    }
    // SDR programs write I and Q as two channels of a WAV file.
    let may_be_iq = stored.timeline().is_some_and(|timeline| timeline.may_be_iq);
    if !may_be_iq || stored.shape[0] != 2 * expected.channels.iter().product::<usize>() {
        return Ok(stored);
    }
    let mut stored = stored.paired(0)?;
    stored.warnings.push(
        "there are twice as many channels as expected, so each pair is read as I and Q; set \
         `datatype` to a complex type such as `ci16_le` to confirm it"
            .to_owned(),
    );
    Ok(stored)
}

fn pair_as_asked(
    mut stored: Stored,
    datatype: Datatype,
    expected: &Expected,
    options: &ReadOptions,
) -> Result<Stored> {
    let shape = shape_text(&stored.shape);
    let last = stored.shape.iter().rposition(|&len| len > 1).unwrap_or(0);
    let axes = pair_axes(&stored, expected, options);
    let is_two = |&axis: &usize| stored.shape[axis] == 2;
    match axes[..] {
        [axis] => datatype.pair(&stored, axis),
        [.., axis] if axis == last && is_two(&axis) => datatype.pair(&stored, axis),
        [.., axis] if axis == last && !axes.iter().any(is_two) => {
            let warning =
                format!("I and Q are taken to alternate along the last axis of the {shape} array");
            stored.warnings.push(warning);
            datatype.pair(&stored, axis)
        }
        [_, ..] => refuse!(
            "`datatype` is complex, but I and Q could lie along more than one axis of the {shape} \
             array; save it as complex, or with I and Q along a last axis of length 2"
        ),
        [] if stored.timeline().is_some() || plan::fits(&stored, expected, options) => {
            stored.warnings.push(format!(
                "`datatype` is complex, but is ignored: the {shape} array is real, and does not \
                 fit the scenario as pairs of I and Q"
            ));
            Ok(stored)
        }
        // The plan says what is wrong with the likeliest pairs.
        [] => {
            let axis = (0..stored.shape.len()).rfind(|&axis| stored.shape[axis].is_multiple_of(2));
            datatype.pair(&stored, axis.unwrap_or(last))
        }
    }
}
