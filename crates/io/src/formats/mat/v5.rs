//! Lists the arrays of a MAT-file of version 5, 6 or 7. Version 7 compresses each variable.

use super::codes::{LOGICAL_FLAG, class, element};
use super::element::{Cursor, Element, Header, TAG_BYTES, name};
use super::{HEADER_BYTES, Listing, cell_name, field_name, kind};
use crate::catalog::{Entry, Stored};
use crate::error::{Error, Result};
use crate::limits;
use crate::storage::{Bytes, Coding, Number, Order, Packed};

/// Enough of a variable to hold the longest header that the limits allow.
const PEEK_BYTES: u64 = 2048;

/// Returns the name of the format.
pub(super) fn list(bytes: &Bytes, big_endian: bool, listing: &mut Listing) -> Result<&'static str> {
    let mut file = Cursor { bytes: bytes.clone(), position: HEADER_BYTES, big_endian };
    let mut format = "MATLAB v5";
    let mut variables = Vec::new();
    let mut to_unpack = 0u64;
    while file.position < bytes.len() {
        let position = file.position;
        let Element { code, data, .. } = file.element()?;
        let mut packed = match code {
            element::MATRIX => {
                Packed::new(bytes.slice(position, TAG_BYTES + data.len())?, Coding::Plain)
            }
            element::COMPRESSED => {
                format = "MATLAB v7";
                Packed::new(data, Coding::Zlib)
            }
            _ => {
                return Err(Error::damaged(format_args!("byte {position} starts no variable")));
            }
        };
        let mut head = file.on(packed.head(PEEK_BYTES)?, TAG_BYTES);
        let len = TAG_BYTES + u64::from(head.word(&head.bytes, 4)?);
        packed.len = Some(len);
        let header = head.header()?;
        listing.visit(&header.name, 0)?;
        // The one variable without a name is MATLAB's own record of the objects in the file.
        if !header.name.is_empty() {
            let opens = is_container(&header) && listing.opens(&header.name);
            to_unpack += if opens { len } else { 0 };
            variables.push((packed, header, head.position, opens));
        }
    }
    limits::check_unpacked(bytes.len(), to_unpack)?;

    for (packed, header, position, opens) in variables {
        let walked = if opens {
            packed.unpack().and_then(|bytes| {
                // A variable that was asked for is about to be read, perhaps element by element.
                let unpacked = Packed::new(bytes.clone(), Coding::Plain);
                let variable = if listing.wanted.is_some() { &unpacked } else { &packed };
                let mut walk = Walk { listing, file: &file, variable };
                walk.contents(&header.name, &header, &mut file.on(bytes, position), 0, 1)
            })
        } else {
            Walk { listing, file: &file, variable: &packed }.leaf(&header.name, &header, position)
        };
        walked.map_err(|error| error.in_member(&header.name))?;
    }
    Ok(format)
}

fn is_container(header: &Header) -> bool {
    matches!(header.class(), class::CELL | class::STRUCT) && !header.shape.contains(&0)
}

/// A walk through one variable.
struct Walk<'a, 'b> {
    listing: &'a mut Listing<'b>,
    file: &'a Cursor,
    variable: &'a Packed,
}

impl Walk<'_, '_> {
    /// Lists what a cell array or struct holds. The cursor's bytes start at `origin` in the
    /// variable.
    fn contents(
        &mut self,
        parent: &str,
        header: &Header,
        cursor: &mut Cursor,
        origin: u64,
        depth: usize,
    ) -> Result<()> {
        let count = limits::count_values(&header.shape)?;
        self.listing.note_shape(parent, &header.shape);
        if header.class() == class::CELL {
            return (0..count).try_for_each(|index| {
                self.child(&cell_name(parent, index), cursor, origin, depth)
            });
        }
        let fields = field_names(cursor)?;
        if fields.is_empty() {
            return self.leaf(parent, header, 0);
        }
        let wanted = self.listing.wanted_fields(fields.iter().map(String::as_str));
        for index in 0..count {
            for (field, &is_wanted) in fields.iter().zip(&wanted) {
                if is_wanted || count == 1 {
                    self.child(&field_name(parent, index, count, field), cursor, origin, depth)?;
                } else {
                    cursor.element()?;
                }
            }
        }
        Ok(())
    }

    fn child(&mut self, name: &str, cursor: &mut Cursor, origin: u64, depth: usize) -> Result<()> {
        self.listing.visit(name, depth)?;
        let Element { code, data, start } = cursor.element()?;
        if code != element::MATRIX {
            return Err(Error::damaged(format_args!("`{name}` is not a matrix")));
        }
        if data.len() == 0 {
            self.listing.push_other(name, &[0, 0], kind::EMPTY);
            return Ok(());
        }
        let mut inner = cursor.on(data, 0);
        let header = inner.header()?;
        if is_container(&header) {
            self.contents(name, &header, &mut inner, origin + start, depth + 1)
        } else {
            self.leaf(name, &header, origin + start + inner.position)
        }
    }

    /// Lists a matrix whose values are at `position` in the variable.
    fn leaf(&mut self, name: &str, header: &Header, position: u64) -> Result<()> {
        let kind = match (header.class(), class::number(header.class())) {
            (class::SPARSE, _) => kind::SPARSE,
            _ if header.flags & LOGICAL_FLAG != 0 => kind::LOGICAL,
            (_, Some(number)) => return self.numeric(name, header, number, position),
            (class::CHAR, _) => kind::TEXT,
            (class::CELL, _) => kind::CELL,
            (class::STRUCT, _) => kind::STRUCT,
            _ => kind::OBJECT,
        };
        self.listing.push_other(name, &header.shape, kind);
        Ok(())
    }

    fn numeric(
        &mut self,
        name: &str,
        header: &Header,
        number: Number,
        position: u64,
    ) -> Result<()> {
        let (count, is_complex) = (limits::count_values(&header.shape)?, header.is_complex());
        // Every value takes at least a byte, which shows a false shape without unpacking.
        let room = self.variable.len.unwrap_or(0).saturating_sub(position);
        if count as u64 > room {
            return Err(Error::truncated(count as u64, room));
        }
        let (file, variable) = (self.file.clone(), self.variable.clone());
        let load = move || file.on(variable.unpack()?, position).values(count, is_complex);
        let stored =
            Stored::new(header.shape.clone(), Order::ColumnMajor, number, is_complex, load)?;
        self.listing.entries.push(Entry::Numeric(stored.named(name)));
        Ok(())
    }
}

fn field_names(cursor: &mut Cursor) -> Result<Vec<String>> {
    let width = cursor.element()?.data;
    let width = u64::from(cursor.word(&width, 0)?);
    let names = cursor.element()?.data;
    let count = names.len().checked_div(width).unwrap_or(0);
    limits::check_items(limits::length(count))?;
    (0..count).map(|index| name(&names.slice(index * width, width)?)).collect()
}
