//! The velocities that are searched: the points of a square lattice within a ball. No list of them is
//! ever made.

use multistatic_model::{Random, Velocity};

use crate::radar::RadarSpec;

/// A velocity, in steps of the lattice along x, y and z.
pub(crate) type Steps = [i32; 3];

pub(super) struct Velocities {
    /// In metres per second.
    pub spacing: f64,
    /// The axes along which they vary.
    pub axes: Vec<usize>,
    /// The ball's, in steps. It reaches half a step beyond `grid.max_speed`, to cover the rim.
    pub radius: f64,
}

impl Velocities {
    pub fn new(spec: &RadarSpec) -> Self {
        let spacing = spec.velocity_spacing();
        Self {
            spacing,
            axes: spec.grid.free_axes(),
            radius: spec.grid.max_speed().unwrap_or(0.0) / spacing + 0.5,
        }
    }

    /// No speed is greater, in metres per second.
    pub fn fastest(&self) -> f64 {
        self.radius * self.spacing
    }

    pub fn velocity(&self, steps: Steps) -> Velocity {
        steps.map(|own| f64::from(own) * self.spacing).into()
    }

    /// The most steps that can be added along `axis` to `steps`, which has none there.
    fn reach(&self, axis: usize, steps: Steps) -> i32 {
        let used: f64 = steps.iter().map(|&own| f64::from(own).powi(2)).sum();
        if self.axes.contains(&axis) { (self.radius.powi(2) - used).sqrt() as i32 } else { 0 }
    }

    /// Visits each line along `axis`: its middle, and the steps that it has on either side.
    pub fn for_each_line(&self, axis: usize, mut visit: impl FnMut(Steps, i32)) {
        let (outer, inner, mut steps) = ((axis + 1) % 3, (axis + 2) % 3, [0; 3]);
        let far = self.reach(outer, steps);
        for own in -far..=far {
            (steps[outer], steps[inner]) = (own, 0);
            let near = self.reach(inner, steps);
            for own in -near..=near {
                steps[inner] = own;
                visit(steps, self.reach(axis, steps));
            }
        }
    }

    pub fn count(&self) -> usize {
        let mut count = 0;
        self.for_each_line(0, |_, reach| count += 2 * reach as usize + 1);
        count
    }

    /// Any of them, each as likely as the next.
    pub fn draw(&self, random: &mut Random) -> Steps {
        let (mut left, mut chosen) = ((random.uniform() * self.count() as f64) as i32, [0; 3]);
        self.for_each_line(0, |[_, y, z], reach| {
            if (0..=2 * reach).contains(&left) {
                chosen = [left - reach, y, z];
            }
            left -= 2 * reach + 1;
        });
        chosen
    }
}
