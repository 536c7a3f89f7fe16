//! Round tick values whose labels do not collide.

use crate::canvas::font;
use crate::scale::Scale;
use crate::style::TICK_SIZE;

/// The least distance between linear ticks, so that an axis is not crowded.
const LINEAR_SPACING: f64 = 30.0;
/// The least length of a decade that has room for unlabelled ticks.
const MINOR_DECADE: f64 = 22.0;
/// Numbers up to this many characters are written out in full.
const PLAIN_LENGTH: usize = 6;
/// Slack for a tick that rounding puts just beyond the end of the axis.
const SLACK: f64 = 1e-9;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ticks {
    /// Labels in ascending order, each at a fraction of the axis.
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
}

/// An axis that needs ticks.
#[derive(Debug, Clone, Copy)]
pub struct Ruler {
    pub scale: Scale,
    pub length: f64,
    pub horizontal: bool,
}

impl Ruler {
    pub fn ticks(self) -> Ticks {
        if self.scale.log { self.logarithmic() } else { self.linear() }
    }

    fn linear(self) -> Ticks {
        let [low, high] = [0.0, 1.0].map(|fraction| self.scale.value(fraction));
        let finest = (high - low) * LINEAR_SPACING / self.length;
        let first_exponent = finest.log10().floor() as i32;
        let steps = (first_exponent..first_exponent + 4)
            .flat_map(|exponent| [1, 2, 5].map(|digits| Decimal { digits, exponent }))
            .filter(|step| step.value() >= finest);
        let mut major = Vec::new();
        for step in steps {
            let multiples =
                (low / step.value()).floor() as i64..=(high / step.value()).ceil() as i64;
            let candidate = self.labelled(
                multiples.map(|multiple| Decimal { digits: multiple * step.digits, ..step }),
                Some(step.exponent),
            );
            if candidate.len() < 2 && !major.is_empty() {
                break;
            }
            major = candidate;
            if self.fits(&major) {
                break;
            }
        }
        // Labels so long that every round step gives too many or too few: skip some instead.
        while !self.fits(&major) {
            major = major.into_iter().step_by(2).collect();
        }
        Ticks { major, minor: Vec::new() }
    }

    fn logarithmic(self) -> Ticks {
        let decades = self.scale.low.floor() as i32..=self.scale.high.ceil() as i32;
        let series = |leading: &'static [i64], stride: i32| {
            let exponents = decades.clone().filter(move |exponent| exponent % stride == 0);
            exponents.flat_map(move |exponent| {
                leading.iter().map(move |&digits| Decimal { digits, exponent })
            })
        };
        let mut major = Vec::new();
        for stride in [1, 2, 3, 5, 10, 20, 50, 100, 200] {
            major = self.labelled(series(&[1], stride), None);
            if self.fits(&major) {
                break;
            }
        }
        if major.len() < 3 && self.scale.span() < 3.0 {
            let finer = self.labelled(series(&[1, 2, 5], 1), None);
            if finer.len() >= 3 && self.fits(&finer) {
                major = finer;
            } else if major.len() < 2 {
                return self.linear();
            }
        }
        let minor = match self.length / self.scale.span() {
            decade if decade >= MINOR_DECADE => series(&[1, 2, 3, 4, 5, 6, 7, 8, 9], 1),
            decade if decade >= 4.0 => series(&[1], 1),
            _ => series(&[], 1),
        };
        Ticks { major, minor: minor.filter_map(|number| self.place(number)).collect() }
    }

    fn place(self, number: Decimal) -> Option<f64> {
        let fraction = self.scale.fraction(number.value());
        (-SLACK..=1.0 + SLACK).contains(&fraction).then_some(fraction)
    }

    /// Labels the numbers on the axis, all in one notation. `last_place` is the exponent of the
    /// last digit to show, for equal decimals.
    fn labelled(
        self,
        numbers: impl Iterator<Item = Decimal>,
        last_place: Option<i32>,
    ) -> Vec<(f64, String)> {
        let (fractions, numbers): (Vec<_>, Vec<_>) =
            numbers.filter_map(|number| Some((self.place(number)?, number))).unzip();
        let plain: Vec<_> =
            numbers.iter().map(|n| n.plain(last_place.unwrap_or(n.exponent))).collect();
        let scientific: Vec<_> =
            numbers.iter().map(|n| n.scientific(last_place.is_none())).collect();
        let longest = |labels: &[String]| {
            labels
                .iter()
                .map(|label| label.trim_start_matches('−').chars().count())
                .max()
                .unwrap_or(0)
        };
        let is_plain = longest(&plain) <= longest(&scientific).max(PLAIN_LENGTH);
        fractions.into_iter().zip(if is_plain { plain } else { scientific }).collect()
    }

    fn fits(self, labels: &[(f64, String)]) -> bool {
        let room = |label: &str| match self.horizontal {
            true => font::width(label, TICK_SIZE) + TICK_SIZE,
            false => 1.8 * TICK_SIZE,
        };
        labels.windows(2).all(|pair| {
            (pair[1].0 - pair[0].0) * self.length >= room(&pair[0].1).midpoint(room(&pair[1].1))
        })
    }
}

/// `digits` times ten to the `exponent`, kept exact so that labels carry no rounding noise.
#[derive(Debug, Clone, Copy)]
struct Decimal {
    digits: i64,
    exponent: i32,
}

impl Decimal {
    fn value(self) -> f64 {
        self.digits as f64 * 10f64.powf(f64::from(self.exponent))
    }

    fn sign(self) -> &'static str {
        if self.digits < 0 { "−" } else { "" }
    }

    fn plain(self, last_place: i32) -> String {
        let decimals = (-last_place).max(0) as usize;
        let zeros = if self.digits == 0 { 0 } else { self.exponent.max(0) as usize };
        let digits = format!("{:01$}{2}", self.digits.abs(), decimals + 1, "0".repeat(zeros));
        let (whole, fraction) = digits.split_at(digits.len() - decimals);
        format!("{}{whole}{}{fraction}", self.sign(), if decimals > 0 { "." } else { "" })
    }

    /// Such as 2.5×10⁻⁶; with `bare_powers`, 1×10⁶ is 10⁶.
    fn scientific(self, bare_powers: bool) -> String {
        if self.digits == 0 {
            return "0".to_owned();
        }
        let digits = self.digits.abs().to_string();
        let power = superscript(self.exponent + digits.len() as i32 - 1);
        let factor = match digits.trim_end_matches('0').split_at(1) {
            ("1", "") if bare_powers => String::new(),
            (first, "") => format!("{first}×"),
            (first, rest) => format!("{first}.{rest}×"),
        };
        format!("{}{factor}10{power}", self.sign())
    }
}

fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    number.to_string().chars().map(raise).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::scale::ScaleOptions;

    fn ruler(log: bool, range: [f64; 2], length: f64, horizontal: bool) -> Ruler {
        let scale = ScaleOptions { log, range: Some(range) }.fit("range", [], []).unwrap();
        Ruler { scale, length, horizontal }
    }

    fn labels(log: bool, range: [f64; 2]) -> String {
        let major = ruler(log, range, 240.0, true).ticks().major;
        major.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_ticks_are_round() {
        assert_eq!(labels(false, [3500.0, 4500.0]), "3600 3800 4000 4200 4400");
        assert_eq!(labels(false, [-0.02, 0.02]), "−0.02 −0.01 0.00 0.01 0.02");
        assert_eq!(labels(false, [0.0, 1.0]), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(false, [0.0, 3e-9]), "0 1×10⁻⁹ 2×10⁻⁹ 3×10⁻⁹");
        assert_eq!(labels(false, [0.0, 1e9]), "0 2×10⁸ 4×10⁸ 6×10⁸ 8×10⁸ 1×10⁹");
        assert_eq!(labels(false, [1e9, 1e9 + 2.0]), "1000000000 1000000001 1000000002");
    }

    #[test]
    fn log_ticks_suit_the_span() {
        assert_eq!(labels(true, [3.0, 4.0]), "3.0 3.2 3.4 3.6 3.8 4.0");
        assert_eq!(labels(true, [0.9, 30.0]), "1 2 5 10 20");
        assert_eq!(labels(true, [0.01, 100.0]), "0.01 0.1 1 10 100");
        assert_eq!(labels(true, [1e-9, 1e9]), "10⁻⁹ 10⁻⁶ 10⁻³ 10⁰ 10³ 10⁶ 10⁹");
    }

    proptest! {
        #[test]
        fn every_axis_has_labels_that_fit(
            log: bool,
            horizontal: bool,
            start in -280.0..280.0,
            relative_span in -14.0..12.0,
            length in 100.0..320.0,
        ) {
            let low = 10f64.powf(start);
            let ruler = ruler(log, [low, low * (1.0 + 10f64.powf(relative_span))], length, horizontal);
            let major = ruler.ticks().major;
            prop_assert!(!major.is_empty() && ruler.fits(&major));
            prop_assert!(major.windows(2).all(|pair| pair[0].1 != pair[1].1));
        }
    }
}
