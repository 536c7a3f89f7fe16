//! A scenario's values as a tree, with the large arrays kept beside it instead of as text.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::{Array, Error, Result};

/// In `value`, `{ shared = INDEX }` stands for one of `arrays`. It serialises as if they were in
/// their places.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    pub value: Value,
    pub arrays: Vec<Array>,
}

impl Tree {
    /// Arrays that equal one of `known` get its index, so that trees can be compared.
    pub fn of(source: &impl Serialize, mut known: Vec<Array>) -> Result<Self> {
        let mut value =
            Array::sharing(&mut known, || serde_json::to_value(source)).map_err(Error::file)?;
        drop_nulls(&mut value);
        Ok(Self { value, arrays: known })
    }

    /// The number of values in the large arrays.
    pub fn array_values(&self) -> usize {
        self.arrays.iter().map(|array| array.values().len()).sum()
    }

    /// The tree with `{ shape, file }` for each large array, whose files have these names.
    pub fn with_files(&self, names: &[String]) -> Value {
        let mut value = self.value.clone();
        visit_tables(&mut value, &mut |table| {
            if let Some(index) = shared_index(table).filter(|&index| index < names.len()) {
                *table = json!({ "shape": self.arrays[index].shape(), "file": names[index] });
            }
        });
        value
    }
}

/// JSON's `null` stands for a key that is not given.
pub(super) fn drop_nulls(tree: &mut Value) {
    visit_tables(tree, &mut |table| {
        table.as_object_mut().into_iter().for_each(|table| table.retain(|_, own| !own.is_null()));
    });
}

/// Whether `value` is a table of these keys and no others.
pub(super) fn has_only(value: &Value, keys: &[&str]) -> bool {
    value.as_object().is_some_and(|table| {
        table.len() == keys.len() && keys.iter().all(|&key| table.contains_key(key))
    })
}

fn shared_index(value: &Value) -> Option<usize> {
    value.get("shared").filter(|_| has_only(value, &["shared"]))?.as_u64()?.try_into().ok()
}

/// Inner tables come first.
fn visit_tables(value: &mut Value, visit: &mut dyn FnMut(&mut Value)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| visit_tables(item, visit)),
        Value::Object(table) => {
            table.values_mut().for_each(|entry| visit_tables(entry, visit));
            visit(value);
        }
        _ => {}
    }
}

impl Serialize for Tree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Branch(&self.value, &self.arrays).serialize(serializer)
    }
}

struct Branch<'a>(&'a Value, &'a [Array]);

impl Serialize for Branch<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(value, arrays) = *self;
        match (value, shared_index(value).and_then(|index| arrays.get(index))) {
            (_, Some(array)) => array.serialize(serializer),
            (Value::Array(items), _) => {
                serializer.collect_seq(items.iter().map(|item| Branch(item, arrays)))
            }
            (Value::Object(table), _) => {
                serializer.collect_map(table.iter().map(|(key, own)| (key, Branch(own, arrays))))
            }
            _ => value.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (mut value, mut arrays) = (Value::deserialize(deserializer)?, Vec::new());
        visit_tables(&mut value, &mut |table| {
            // Anything but a large array stays as it was typed.
            if (shared_index(table).is_some() || has_only(table, &["shape", "hex"]))
                && let Ok(array) = Array::deserialize(&*table)
                && let Ok(own) = Array::sharing(&mut arrays, || serde_json::to_value(array))
                && shared_index(&own).is_some()
            {
                *table = own;
            }
        });
        Ok(Self { value, arrays })
    }
}
