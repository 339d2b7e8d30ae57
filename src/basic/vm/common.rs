//! COMMON: blocks of cells that programs share by position.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::frame::Frame;
use super::link::Routine;
use super::{Context, Fault, Machine, Run};
use crate::basic::builtins::{STORED_BLOCK, stored_variable_count};
use crate::basic::program::{CommonBlock, CommonMember};
use crate::basic::state::Basic;
use crate::error::ErrorKind;
use crate::flavor::{Switch, Switches};
use crate::session::Session;
use crate::value::display::visible;
use crate::value::{Array, Cells, Value};

/// A later program may declare more than an earlier one. Cells never move, so a block grows by whole pieces.
#[derive(Default, Clone)]
pub struct Block {
    pieces: Vec<Rc<Cells>>,
}

impl Block {
    fn grow_to(&mut self, size: usize, initial: &Value) {
        let missing = size.saturating_sub(self.pieces.iter().map(|piece| piece.len()).sum());
        if missing > 0 {
            self.pieces.push(Rc::new(Cells::new(missing, initial)));
        }
    }

    /// The piece that holds all of the cells, and where they start in it.
    fn find(&self, mut cells: Range<usize>) -> Option<(&Rc<Cells>, usize)> {
        for piece in &self.pieces {
            if cells.start < piece.len() || cells.end == piece.len() {
                return (cells.end <= piece.len()).then_some((piece, cells.start));
            }
            cells = cells.start - piece.len()..cells.end - piece.len();
        }
        None
    }

    /// Sets every variable and every element to 0.
    pub fn clear(&self) {
        for piece in &self.pieces {
            (0..piece.len()).for_each(|index| match piece.get(index) {
                Value::Array(array) => array.fill(&Value::Int(0)),
                _ => drop(piece.replace(index, Value::Int(0))),
            });
        }
    }
}

/// By name. A login shares them with the sessions that compute its index keys and run its triggers.
pub type NamedCommons = Rc<RefCell<FxHashMap<Vec<u8>, Block>>>;

/// What a login keeps between programs.
#[derive(Default)]
pub struct Commons {
    pub named: NamedCommons,
    /// The block of @variables among those.
    stored: Option<Rc<Cells>>,
    /// The unnamed COMMON of the last program that chained, for KEEP.COMMON.
    pub chained: Block,
    /// Its other variables, in R83.
    pub chained_data: Vec<Value>,
}

impl Commons {
    /// The cells of @ID, @RECORD and the other @variables that programs assign.
    pub fn stored_variables(session: &mut Session) -> Rc<Cells> {
        let commons = &mut session.state::<Basic>().login.commons;
        Rc::clone(commons.stored.get_or_insert_with(|| {
            let mut named = commons.named.borrow_mut();
            let block = named.entry(STORED_BLOCK.to_vec()).or_default();
            block.grow_to(stored_variable_count(), &Value::EMPTY);
            Rc::clone(&block.pieces[0])
        }))
    }

    pub fn named_in(session: &mut Session) -> NamedCommons {
        Rc::clone(&session.state::<Basic>().login.commons.named)
    }

    /// Gives a new session another's named blocks.
    pub fn share(session: &mut Session, named: NamedCommons) {
        session.state::<Basic>().login.commons = Commons { named, ..Commons::default() };
    }
}

impl Context<'_> {
    pub fn unnamed_common(&self) -> &Block {
        &self.work.unnamed_common
    }
}

impl Machine<'_> {
    #[cold]
    pub(super) fn link_commons(&mut self, frame: &mut Frame, routine: &Routine, switches: Switches) -> Run {
        // Until the new pointers are set, the old cells must stay.
        let old = frame.commons.len();
        for declared in &routine.code.commons {
            let block = self.block_for(declared, switches);
            frame.commons.extend(block.pieces.iter().cloned());
            for member in &declared.members {
                link_member(frame, &block, member, switches).ok_or_else(|| {
                    let (block, name) = (visible(&declared.name), &routine.code.slot_names[member.slot as usize]);
                    Fault::new(
                        ErrorKind::OtherCommon,
                        format!(
                            "COMMON /{block}/ does not match an earlier program's \
                        at {name}."
                        ),
                    )
                })?;
            }
        }
        frame.commons.drain(..old);
        frame.linked_in = self.work.epoch;
        Ok(())
    }

    fn block_for(&mut self, declared: &CommonBlock, switches: Switches) -> Block {
        let unassigned = switches.rules().unassigned.fills_common
            || declared.name.starts_with(crate::basic::PUBLIC_BLOCKS)
            || declared.name.is_empty() && switches.has(Switch::CommonStartsUnassigned);
        if declared.name == STORED_BLOCK {
            Commons::stored_variables(self.session);
        }
        let named = Commons::named_in(self.session);
        let mut named = named.borrow_mut();
        let block = match declared.name.is_empty() {
            true => &mut self.work.unnamed_common,
            false => named.entry(declared.name.clone()).or_default(),
        };
        block.grow_to(declared.size as usize, if unassigned { &Value::Unassigned } else { &Value::Int(0) });
        block.clone()
    }
}

fn link_member(frame: &mut Frame, block: &Block, member: &CommonMember, switches: Switches) -> Option<()> {
    let offset = member.offset as usize;
    let shape = member.shape.map(|(rows, columns)| (rows as usize, columns as usize));
    if let Some((rows, columns)) = shape.filter(|_| switches.has(Switch::StaticArrays)) {
        let (piece, start) = block.find(offset..offset + rows * columns.max(1))?;
        frame.hold(member.slot, Value::Array(Rc::new(Array::over(piece, start, rows, columns))));
        return Some(());
    }
    let (piece, index) = block.find(offset..offset + 1)?;
    if let Some((rows, columns)) = shape.filter(|_| !matches!(piece.get(index), Value::Array(_))) {
        piece.replace(index, Value::Array(Rc::new(Array::new(rows, columns, &piece.get(index)))));
    }
    // SAFETY: the frame holds the block's pieces in `commons`, and cells never move.
    unsafe { frame.point(member.slot, piece.address(index)) };
    Some(())
}
