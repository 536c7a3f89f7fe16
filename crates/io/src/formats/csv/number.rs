//! Numbers as MATLAB, NumPy and spreadsheets print them.

use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Parsed {
    pub value: Complex64,
    pub is_complex: bool,
}

/// Reads `1.5`, `1,5`, `1e-3+2i`, `(1-2j)`, `1.0 + 2.0i`, `2j` and the like.
pub(super) fn parse(cell: &str) -> Option<Parsed> {
    let cell = cell.trim();
    if cell.contains([',', '\u{2212}']) {
        return parse(&cell.replace(',', ".").replace('\u{2212}', "-"));
    }
    if let Some(re) = real(cell) {
        return Some(Parsed { value: re.into(), is_complex: false });
    }
    let bare = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(cell);
    let sum = bare.trim();
    let sum = sum.strip_suffix("im").or_else(|| sum.strip_suffix(['i', 'j', 'I', 'J']))?;
    let value = match imaginary_start(sum) {
        None => Complex64::new(0.0, real(sum)?),
        Some(start) => {
            let (re, im) = sum.split_at(start);
            let sign = if im.starts_with('-') { -1.0 } else { 1.0 };
            Complex64::new(real(re.trim_end())?, sign * real(im[1..].trim_start())?)
        }
    };
    Some(Parsed { value, is_complex: true })
}

fn real(text: &str) -> Option<f64> {
    match text {
        "NA" | "N/A" | "#N/A" | "null" => Some(f64::NAN),
        _ => text.parse().ok(),
    }
}

/// The first sign that is neither the real part's nor an exponent's.
fn imaginary_start(sum: &str) -> Option<usize> {
    let is_operator =
        |pair: &[u8]| matches!(pair[1], b'+' | b'-') && !matches!(pair[0], b'e' | b'E');
    sum.as_bytes().windows(2).position(is_operator).map(|before| before + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_spelling() {
        let spellings = [
            ("-1.5", -1.5, 0.0),
            ("\u{2212}1,5", -1.5, 0.0),
            ("+1E+2", 100.0, 0.0),
            ("1e-1-2e+1i", 0.1, -20.0),
            (" (1.0e+00+2.0e+00j)", 1.0, 2.0),
            ("(1+-2j)", 1.0, -2.0),
            ("-1.0 - 2.5i", -1.0, -2.5),
            ("1.0 + 2.0im", 1.0, 2.0),
            ("-2j", 0.0, -2.0),
        ];
        for (text, re, im) in spellings {
            assert_eq!(
                parse(text).map(|parsed| parsed.value),
                Some(Complex64::new(re, im)),
                "{text}"
            );
        }
    }

    #[test]
    fn refuses_what_is_not_one_number() {
        for text in ["", "i", "1+2", "1 2", "(5)", "1.234,5", "1 000", "2j+1", "0x10", "5%", "1+2k"]
        {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
