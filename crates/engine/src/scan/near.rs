//! The cells that paths do not tell from a position.

use std::ops::Range;

use multistatic_model::{Position, Result};

use super::{Scanner, find_path};

impl Scanner {
    /// The cells whose delay on one of [`Radar::paths`](crate::Radar::paths) is within `reach` seconds
    /// of that of `position`, in order.
    pub fn cells_near(&self, path: usize, position: Position, reach: f64) -> Result<Vec<usize>> {
        let mut cells = self.cells_near_on(path..path + 1, position, reach)?;
        cells.sort();
        Ok(cells)
    }

    /// Those that are so near on all of one or more `paths`, in any order.
    pub(crate) fn cells_near_on(
        &self,
        paths: Range<usize>,
        position: Position,
        reach: f64,
    ) -> Result<Vec<usize>> {
        let (radar, progress) = (&self.radar, &*self.observer.relay);
        let centre = |path: usize| radar.geometry().delay(radar.paths()[path], position);
        let screen = if radar.searches_velocity() { None } else { radar.screen_plan(progress)? };
        let mut cells = if let Some(screen) = screen {
            let spans = radar.spans(progress)?;
            let range = |path| {
                let (channel, place) = find_path(radar, path);
                (path, &spans[channel].paths[place], [centre(path) - reach, centre(path) + reach])
            };
            screen.cells_within(radar.lattice(), paths.clone().map(range))
        } else {
            let (delays, centre) =
                (radar.cell_delays(radar.paths()[paths.start]), centre(paths.start));
            (0..delays.len()).filter(|&cell| (delays[cell] - centre).abs() <= reach).collect()
        };
        let mut places = radar.grid().positions(&cells);
        let mut delays = vec![0.0; cells.len()];
        for path in paths {
            let (centre, mut kept) = (centre(path), 0);
            radar.geometry().delays(radar.paths()[path], &places, &mut delays[..places.len()]);
            for index in 0..cells.len() {
                (cells[kept], places[kept]) = (cells[index], places[index]);
                kept += usize::from((delays[index] - centre).abs() <= reach);
            }
            cells.truncate(kept);
            places.truncate(kept);
        }
        Ok(cells)
    }
}
