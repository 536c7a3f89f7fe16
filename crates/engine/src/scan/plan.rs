//! What every scan of a radar shares, and the one place where each channel's form is chosen.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use multistatic_model::{Complex64, Progress, Result, memory};
use rayon::prelude::*;

use super::cross_gram::{self, CrossGramTable};
use super::panel::{CrossGram, Panel};
use super::screen::ScreenPlan;
use super::span::ChannelSpan;
use super::velocity::VelocityPlan;
use crate::radar::Radar;

/// How much memory the cells' tables may take, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// One panel.
    pub panel: usize,
    /// All panels that are kept. The others are rebuilt for each scan.
    pub kept: usize,
    /// The cross-Gram tables of all channels. Each thread that rejects interference holds a copy.
    pub cross_gram: usize,
}

const BUDGET: Budget = Budget { panel: 288 << 20, kept: 900 << 20, cross_gram: 256 << 20 };

/// Cross-Gram tables pay up to about this many entries for each product that they replace.
const ENTRIES_PER_PRODUCT: usize = 4;

/// How one channel is scanned. The [module's opening](super) has the table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Form {
    pub cross_gram: CrossGram,
    /// The cells of one panel: a multiple of four.
    panel_cells: usize,
    /// How many of the first panels are kept from scan to scan.
    kept_panels: usize,
}

impl Form {
    /// Takes the memory for the kept panels out of `budget`.
    fn choose(radar: &Radar, span: &ChannelSpan, budget: &mut Budget) -> Self {
        let (cells, paths) = (radar.grid().cells(), span.paths.len());
        let entries = cross_gram::size(radar.lattice(), &span.paths);
        let room = budget.cross_gram / radar.channels().len() / size_of::<Complex64>();
        let products = cells * paths * (paths - 1) / 2;
        let cross_gram = match paths {
            3.. if entries <= room.min(ENTRIES_PER_PRODUCT * products) => CrossGram::Tabulated,
            _ => CrossGram::PerCell,
        };
        let bytes_per_cell = Panel::bytes_per_cell(paths, cross_gram);
        let panels = (cells * bytes_per_cell).div_ceil(budget.panel);
        let panel_cells = cells.div_ceil(panels).next_multiple_of(4);
        let kept_panels = panels.min(budget.kept / (panel_cells * bytes_per_cell));
        budget.kept -= kept_panels * panel_cells * bytes_per_cell;
        Self { cross_gram, panel_cells, kept_panels }
    }
}

pub(super) struct ChannelPlan {
    pub span: Arc<ChannelSpan>,
    pub form: Form,
    /// Runs of cells, and their panels if kept.
    pub panels: Vec<(Range<usize>, Option<Panel>)>,
    /// The products between its signatures, unless the panels have them.
    pub cross_gram: Option<Vec<CrossGramTable>>,
}

impl ChannelPlan {
    pub fn all(radar: &Radar, mut budget: Budget, progress: &dyn Progress) -> Result<Vec<Self>> {
        let (spans, room) = (radar.spans(progress)?, budget.kept);
        let forms: Vec<_> =
            spans.iter().map(|span| Form::choose(radar, span, &mut budget)).collect();
        let (kept, cells) = (room - budget.kept, radar.grid().cells());
        let rebuilt = if forms.iter().any(|form| form.kept_panels * form.panel_cells < cells) {
            budget.panel
        } else {
            0
        };
        // Beside the panels, a search holds an energy, a rank and a flag for each cell.
        let bytes = (kept + rebuilt + 13 * cells) as f64;
        memory::require(bytes, format_args!("scanning {cells} cells"), "widen `grid.spacing`")?;
        let is_long = kept > room / 4;
        if is_long {
            progress.begin(
                "Preparing the scan",
                forms.iter().map(|form| form.kept_panels as u64).sum(),
            );
        }
        let step = || progress.step(u64::from(is_long));
        spans
            .par_iter()
            .zip(forms)
            .map(|(span, form)| Self::new(radar, span, form, &step))
            .collect()
    }

    fn new(
        radar: &Radar,
        span: &Arc<ChannelSpan>,
        form: Form,
        step: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let (cells, mut panels) = (radar.grid().cells(), Vec::new());
        for first in (0..cells).step_by(form.panel_cells) {
            let run = first..cells.min(first + form.panel_cells);
            let is_kept = panels.len() < form.kept_panels;
            panels.push((
                run.clone(),
                is_kept.then(|| Panel::new(radar, span, form.cross_gram, run)),
            ));
            is_kept.then(step).transpose()?;
        }
        let cross_gram =
            (form.cross_gram == CrossGram::Tabulated).then(|| cross_gram::tabulate(radar, span));
        Ok(Self { span: span.clone(), form, panels, cross_gram })
    }
}

/// What a radar keeps for its scans. Work on single echoes needs only the spans.
#[derive(Default)]
struct Shared {
    spans: OnceLock<Vec<Arc<ChannelSpan>>>,
    wide_spans: OnceLock<Vec<Arc<ChannelSpan>>>,
    plans: OnceLock<Vec<ChannelPlan>>,
    screen_plan: OnceLock<Option<ScreenPlan>>,
    velocity_plan: OnceLock<VelocityPlan>,
}

/// Builds outside the lock: a worker that waits for its helpers may be handed a job that scans,
/// and would then wait for itself.
fn get_or_build<T>(slot: &OnceLock<T>, build: impl FnOnce() -> Result<T>) -> Result<&T> {
    match slot.get() {
        Some(value) => Ok(value),
        None => build().map(|value| slot.get_or_init(|| value)),
    }
}

impl Radar {
    /// Builds the tables that scans need, which otherwise the first scan does. Call it before
    /// several threads start to scan, or each may build them.
    pub fn prepare_scans(&self) -> Result<()> {
        self.prepare_scans_with(true, &())
    }

    /// Like [`prepare_scans`](Self::prepare_scans), with an observer. Without `every_cell`, it builds
    /// only what finding the best cell is likely to need.
    #[doc(hidden)]
    pub fn prepare_scans_with(&self, every_cell: bool, progress: &dyn Progress) -> Result<()> {
        if self.searches_velocity() {
            return self.velocity_plan(progress).map(drop);
        } else if self.screen_plan(progress)?.is_none() || every_cell {
            self.plans(progress)?;
        }
        Ok(())
    }

    pub(super) fn screen_plan(&self, progress: &dyn Progress) -> Result<Option<&ScreenPlan>> {
        get_or_build(&self.scan_cache::<Shared>().screen_plan, || ScreenPlan::new(self, progress))
            .map(Option::as_ref)
    }

    pub(super) fn velocity_plan(&self, progress: &dyn Progress) -> Result<&VelocityPlan> {
        get_or_build(&self.scan_cache::<Shared>().velocity_plan, || {
            VelocityPlan::new(self, progress)
        })
    }

    pub(super) fn spans(&self, progress: &dyn Progress) -> Result<&Vec<Arc<ChannelSpan>>> {
        get_or_build(&self.scan_cache::<Shared>().spans, || ChannelSpan::all(self, progress))
    }

    /// Spans that reach well beyond the region.
    pub(super) fn wide_spans(&self, progress: &dyn Progress) -> Result<&Vec<Arc<ChannelSpan>>> {
        get_or_build(&self.scan_cache::<Shared>().wide_spans, || {
            let ranges = (0..self.paths().len()).map(|path| super::matched::widened(self, path));
            ChannelSpan::over(self, Some(&ranges.collect::<Vec<_>>()), progress)
        })
    }

    pub(super) fn plans(&self, progress: &dyn Progress) -> Result<&Vec<ChannelPlan>> {
        get_or_build(&self.scan_cache::<Shared>().plans, || {
            ChannelPlan::all(self, BUDGET, progress)
        })
    }
}
