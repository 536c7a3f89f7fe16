//! The few Python literals that a `.npy` header is made of.
//!
//! The `npyz` crate reads them with a general parser that needs a C compiler to build.

/// Records inside records take two levels each.
const DEEPEST: usize = 16;

#[derive(Debug, PartialEq)]
pub(super) enum Literal<'a> {
    Text(&'a str),
    /// A number, `True` or `False`.
    Word(&'a str),
    /// The items of a tuple or list, or a dictionary's keys and values in turn.
    Items(Vec<Literal<'a>>),
}

impl<'a> Literal<'a> {
    pub fn parse(mut text: &'a str) -> Option<Self> {
        Self::take(&mut text, 0).filter(|_| text.trim().is_empty())
    }

    /// The value under `key` in a dictionary.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let pairs = self.items()?.as_chunks().0;
        pairs.iter().find(|[name, _]| *name == Literal::Text(key)).map(|[_, value]| value)
    }

    pub fn items(&self) -> Option<&[Self]> {
        match self {
            Self::Items(items) => Some(items),
            _ => None,
        }
    }

    /// Takes one literal from the front of `text`.
    fn take(text: &mut &'a str, depth: usize) -> Option<Self> {
        let rest = text.trim_start();
        let closing = match rest.chars().next()? {
            '(' => ')',
            '[' => ']',
            '{' => '}',
            quote @ ('\'' | '"') => {
                let (inside, after) = rest[1..].split_once(quote)?;
                *text = after;
                return Some(Self::Text(inside));
            }
            _ => {
                let len = rest.bytes().take_while(u8::is_ascii_alphanumeric).count();
                *text = &rest[len..];
                return (len > 0).then_some(Self::Word(&rest[..len]));
            }
        };
        if depth == DEEPEST {
            return None;
        }
        *text = &rest[1..];
        let mut items = Vec::new();
        loop {
            if let Some(after) = text.trim_start().strip_prefix(closing) {
                *text = after;
                return Some(Self::Items(items));
            }
            items.push(Self::take(text, depth + 1)?);
            let rest = text.trim_start();
            let separator = if closing == '}' && items.len() % 2 == 1 { ':' } else { ',' };
            *text = rest.strip_prefix(separator).or(rest.starts_with(closing).then_some(rest))?;
        }
    }
}
