//! The channels of a recording that one array holds.

use std::ops::Range;
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::plan::Plan;
use crate::error::{Result, refuse};
use crate::storage::{Axis, Checksum, Values};

/// Values that a whole recording may read ahead.
const READ_AHEAD: usize = 1 << 20;

pub(super) struct Part {
    pub path: PathBuf,
    pub is_complex: bool,
    pub full_scale: Option<(f64, f64)>,
    name: String,
    values: Values,
    first: usize,
    batch: Axis,
    cuts: Axis,
    /// The channel axes, then the pulses and time, of one snapshot.
    snapshot: Vec<Axis>,
    /// The length of a channel before it is cut.
    length: usize,
    ahead: Option<ReadAhead>,
    /// A checksum that is still to be compared, and the snapshots read in order from the first.
    checksum: Option<Checksum>,
    read_in_order: usize,
}

/// In a column-major batch, neighbouring values belong to different snapshots. Reading many
/// snapshots at once saves a read for every value.
struct ReadAhead {
    most: usize,
    held: Range<usize>,
    values: Vec<Complex64>,
}

impl Part {
    /// `records` counts the channels of the whole recording, times the pulses.
    pub fn new(path: &Path, plan: &Plan, records: usize) -> Result<Self> {
        let Plan { stored, reading, .. } = plan;
        let mut snapshot = reading.channels.clone();
        snapshot.push(plan.pulses);
        snapshot.push(Axis { len: plan.samples, ..reading.time });
        let most = READ_AHEAD / (records * plan.samples);
        let is_scattered = reading.batch.stride == 1 && plan.cuts.len == 1;
        let mut part = Self {
            path: path.to_owned(),
            is_complex: stored.is_complex,
            full_scale: stored.full_scale(),
            name: stored.name.clone(),
            values: stored.load()?,
            first: plan.first,
            batch: reading.batch,
            cuts: plan.cuts,
            snapshot,
            length: reading.time.len,
            ahead: (is_scattered && most > 1).then(|| ReadAhead {
                most,
                held: 0..0,
                values: Vec::new(),
            }),
            checksum: stored.checksum.clone(),
            read_in_order: 0,
        };
        part.advance_checksum()?;
        Ok(part)
    }

    pub fn samples(&self) -> usize {
        self.snapshot[self.snapshot.len() - 1].len
    }

    pub fn snapshots(&self) -> usize {
        self.batch.len * self.cuts.len
    }

    pub fn check_matches(&self, first: &Self) -> Result<()> {
        let lengths = |part: &Self| (part.batch.len, part.length, part.cuts.len, part.samples());
        if lengths(self) != lengths(first) {
            refuse!(
                "unequal lengths: {} has {} samples, but {} has {}; cut them to the same length",
                self.label(),
                self.extent(),
                first.label(),
                first.extent()
            );
        }
        if self.is_complex != first.is_complex {
            let (complex, real) = if self.is_complex { (self, first) } else { (first, self) };
            refuse!(
                "{} is complex, but {} is real; save all receivers alike",
                complex.label(),
                real.label()
            );
        }
        Ok(())
    }

    pub fn read(&mut self, snapshot: usize, out: &mut [Complex64]) -> Result<()> {
        if snapshot == self.read_in_order {
            self.read_in_order += 1;
        }
        self.advance_checksum()?;
        let (index, cut) = (snapshot / self.cuts.len, snapshot % self.cuts.len);
        let first = self.first + index * self.batch.stride + cut * self.cuts.stride;
        let Some(ahead) = &mut self.ahead else {
            return self.values.gather(first, &self.snapshot, out);
        };
        if !ahead.held.contains(&index) {
            let len = ahead.most.min(self.batch.len - index);
            let axes = [&[Axis { len, ..self.batch }], &self.snapshot[..]].concat();
            ahead.held = 0..0;
            ahead.values.resize(len * out.len(), Complex64::ZERO);
            self.values.gather(first, &axes, &mut ahead.values)?;
            ahead.held = index..index + len;
        }
        out.copy_from_slice(&ahead.values[(index - ahead.held.start) * out.len()..][..out.len()]);
        Ok(())
    }

    /// Keeps the checksum in step with the reading, so that a glance at a long file stays quick.
    fn advance_checksum(&mut self) -> Result<()> {
        let share = self.read_in_order as f64 / self.snapshots() as f64;
        if let Some(checksum) = &mut self.checksum {
            checksum.advance(share).map_err(|error| error.in_member(&self.name))?;
        }
        self.checksum.take_if(|checksum| checksum.is_complete());
        Ok(())
    }

    pub fn label(&self) -> String {
        match self.name.as_str() {
            "" => self.path.display().to_string(),
            name => format!("`{name}` in {}", self.path.display()),
        }
    }

    fn extent(&self) -> String {
        match self.batch.len {
            1 => self.length.to_string(),
            snapshots => format!("{snapshots} x {}", self.length),
        }
    }
}
