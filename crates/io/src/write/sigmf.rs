//! Writes an array as a SigMF recording, with a capture for each snapshot or pulse.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::atomic::Draft;
use super::layout::{Description, Kind, encode};
use crate::error::{Result, refuse, shape_text};
use crate::formats::extension;
use crate::limits::CAPTURES;
use crate::storage::{Axis, Values};

/// The highest rate that the SigMF schema allows.
const HIGHEST_RATE: f64 = 1e12;

/// The extensions of a recording's two files. A name with either stands for both.
const PAIR: [&str; 2] = ["sigmf-meta", "sigmf-data"];

/// The files that an [`ArrayWriter`](crate::ArrayWriter) for `path` replaces.
pub fn files_written(path: &Path) -> Vec<PathBuf> {
    match PAIR.contains(&extension(path).as_str()) {
        true => PAIR.map(|extension| path.with_extension(extension)).into(),
        false => vec![path.to_owned()],
    }
}

pub(super) enum Drafts {
    Pair { meta: Draft, data: Draft },
    Archive { archive: Draft, name: String },
}

impl Drafts {
    pub fn create(path: &Path, description: &Description) -> Result<Self> {
        if description.shape.contains(&0) {
            refuse!("SigMF cannot hold an empty {} array", shape_text(&description.shape));
        }
        if let Some(rate) = description.sample_rate
            && !(rate > 0.0 && rate <= HIGHEST_RATE)
        {
            refuse!("the sample rate is {rate} Hz; SigMF needs one above 0 and up to 1e12");
        }
        if extension(path) == "sigmf" {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            return Ok(Self::Archive { archive: Draft::create(path)?, name });
        }
        let [meta, data] = PAIR.map(|extension| path.with_extension(extension));
        Ok(Self::Pair { meta: Draft::create(&meta)?, data: Draft::create(&data)? })
    }

    pub fn finish(self, description: &Description, mut values: Values) -> Result<()> {
        let (&samples, leading) = description.shape.split_last().unwrap_or((&1, &[]));
        let pulses = leading.split_last().filter(|_| description.has_pulses);
        let (&pulses, leading) = pulses.unwrap_or((&1, leading));
        let (batch, channels) =
            leading.split_at(leading.len().saturating_sub(description.channel_axes));
        let (snapshots, channels) = (batch.iter().product(), channels.iter().product());
        let captures = snapshots * pulses;
        if captures > CAPTURES {
            let noun = if pulses > 1 { "pulses" } else { "snapshots" };
            refuse!("{captures} {noun} are over the limit of {CAPTURES} captures; write .npy");
        }
        let text = metadata(description, captures, channels, samples);
        let frames = [
            Axis { len: snapshots, stride: channels * pulses * samples },
            Axis { len: pulses, stride: samples },
            Axis { len: samples, stride: 1 },
            Axis { len: channels, stride: pulses * samples },
        ];
        let mut write_frames = |out: &mut dyn Write| {
            let mut encoded = Vec::new();
            values.stream(0, &frames, &mut |block| {
                encode(block, description.kind, &mut encoded);
                Ok(out.write_all(&encoded)?)
            })
        };
        match self {
            Self::Pair { mut meta, mut data } => {
                write_frames(&mut data.out)?;
                meta.out.write_all(text.as_bytes())?;
                Draft::commit_together([data, meta])
            }
            Self::Archive { mut archive, name } => {
                let mut builder = tar::Builder::new(&mut archive.out);
                let mut header = tar::Header::new_ustar();
                header.set_mode(0o644);
                header.set_entry_type(tar::EntryType::Regular);
                header.set_size(text.len() as u64);
                let member = |extension| format!("{name}/{name}.{extension}");
                builder.append_data(&mut header.clone(), member("sigmf-meta"), text.as_bytes())?;
                let mut entry = builder.append_writer(&mut header, member("sigmf-data"))?;
                write_frames(&mut entry)?;
                entry.finish()?;
                builder.into_inner()?;
                archive.commit()
            }
        }
    }
}

fn metadata(
    description: &Description,
    snapshots: usize,
    channels: usize,
    samples: usize,
) -> String {
    let mut global = json!({
        "core:datatype": if description.kind == Kind::Complex { "cf64_le" } else { "rf64_le" },
        "core:version": "1.2.0",
        "core:num_channels": channels,
        "core:recorder": "multistatic",
    });
    if let Some(rate) = description.sample_rate {
        global["core:sample_rate"] = rate.into();
    }
    if snapshots > 1 {
        global["core:extensions"] =
            json!([{"name": "multistatic", "version": "1.0.0", "optional": true}]);
        global["multistatic:captures_are_snapshots"] = true.into();
    }
    // A tree of JSON values would take many times the memory of this text.
    let captures: Vec<_> = (0..snapshots)
        .map(|snapshot| format!("{{\"core:sample_start\": {}}}", snapshot * samples))
        .collect();
    format!(
        "{{\n  \"global\": {},\n  \"captures\": [\n    {}\n  ],\n  \"annotations\": []\n}}\n",
        format!("{global:#}").replace('\n', "\n  "),
        captures.join(",\n    ")
    )
}
