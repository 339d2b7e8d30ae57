//! The MAT statements. They work from subscript 1, and leave row and column 0 alone.
//!
//! The first argument of each is the array that it sets or prints. A list counts as one column.

use std::rc::Rc;

use super::input;
use crate::terminal::signals;
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::Machine;
use crate::vsi::machine::array::Shared;
use crate::vsi::syntax::{self};
use crate::vsi::value::{Operator, Value};

/// Rows and columns.
type Shape = (usize, usize);

struct Matrix {
    shape: Shape,
    /// Row by row.
    values: Vec<Value>,
}

fn shape_of(array: &Shared) -> Outcome<Shape> {
    match array.borrow().extents[..] {
        [(0, rows)] => Ok((rows - 1, 1)),
        [(0, rows), (0, columns)] => Ok((rows - 1, columns - 1)),
        _ => Err(fault::MATRIX_SHAPE.because("MAT needs bounds that start at 0")),
    }
}

/// The row, column and index of each element within a shape.
fn cells(array: &Shared, (rows, columns): Shape) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
    let width = array.borrow().extents.get(1).map(|(_, count)| *count);
    (1..=rows).flat_map(move |row| {
        (1..=columns).map(move |column| (row, column, width.map_or(row, |width| row * width + column)))
    })
}

fn all_cells(array: &Shared) -> Outcome<impl Iterator<Item = (usize, usize, usize)> + use<>> {
    Ok(cells(array, shape_of(array)?))
}

fn set_shape(array: &Shared, (rows, columns): Shape) -> Outcome {
    shape_of(array)?;
    let extents = match array.borrow().extents.len() {
        1 if rows == 1 || columns == 1 => vec![(0, rows * columns + 1)],
        1 => return Err(fault::MATRIX_SHAPE),
        _ => vec![(0, rows + 1), (0, columns + 1)],
    };
    array.borrow_mut().reshape(extents)
}

/// The bounds from an argument on, if there are any.
fn stated_shape(machine: &Machine, call: &Call, from: usize) -> Outcome<Option<Shape>> {
    let bound = |index: usize| {
        u32::try_from(machine.given(call, index).unwrap_or(1)).map(|bound| bound as usize).map_err(|_| fault::SUBSCRIPT)
    };
    (call.arguments.len() > from).then(|| Ok((bound(from)?, bound(from + 1)?))).transpose()
}

fn take(machine: &mut Machine, call: &Call, argument: usize) -> Outcome<Matrix> {
    let array = machine.array(call, argument);
    Ok(Matrix {
        shape: shape_of(&array)?,
        values: all_cells(&array)?.map(|(.., index)| machine.element(&array, index)).collect::<Outcome<_>>()?,
    })
}

fn give(machine: &mut Machine, call: &Call, matrix: Matrix) -> Outcome {
    let array = machine.array(call, 0);
    set_shape(&array, matrix.shape)?;
    all_cells(&array)?.zip(matrix.values).try_for_each(|((.., index), value)| machine.set_element(&array, index, value))
}

/// Works in the type that holds both of the later arguments.
fn combine(machine: &Machine, call: &Call, operator: Operator, left: &Value, right: &Value) -> Outcome<Value> {
    left.apply(operator, right, call.arguments[1].of.with(call.arguments[2].of), machine.options())
}

pub fn reshape(machine: &mut Machine, call: &Call) -> Outcome {
    stated_shape(machine, call, 1)?.map_or(Ok(()), |shape| set_shape(&machine.array(call, 0), shape))
}

/// With the value for the diagonal, and for the rest.
pub fn fill(machine: &mut Machine, call: &Call) -> Outcome {
    let array = machine.array(call, 0);
    let (rows, columns) = shape_of(&array)?;
    if rows != columns && machine.integer(call, 1) != machine.integer(call, 2) {
        return Err(fault::MATRIX_SHAPE.because("IDN needs a square array"));
    }
    all_cells(&array)?.try_for_each(|(row, column, index)| {
        machine.set_element(&array, index, machine.value(call, if row == column { 1 } else { 2 }))
    })
}

pub fn copy(machine: &mut Machine, call: &Call) -> Outcome {
    take(machine, call, 1).and_then(|matrix| give(machine, call, matrix))
}

fn pairwise(machine: &mut Machine, call: &Call, operator: Operator) -> Outcome {
    let (left, right) = (take(machine, call, 1)?, take(machine, call, 2)?);
    if left.shape != right.shape {
        return Err(fault::MATRIX_SHAPE);
    }
    let values =
        left.values.iter().zip(&right.values).map(|(left, right)| combine(machine, call, operator, left, right));
    give(machine, call, Matrix { shape: left.shape, values: values.collect::<Outcome<_>>()? })
}

pub fn add(machine: &mut Machine, call: &Call) -> Outcome {
    pairwise(machine, call, Operator::Add)
}

pub fn subtract(machine: &mut Machine, call: &Call) -> Outcome {
    pairwise(machine, call, Operator::Subtract)
}

pub fn scale(machine: &mut Machine, call: &Call) -> Outcome {
    let (matrix, factor) = (take(machine, call, 1)?, machine.value(call, 2));
    let values = matrix.values.iter().map(|value| combine(machine, call, Operator::Multiply, value, &factor));
    give(machine, call, Matrix { shape: matrix.shape, values: values.collect::<Outcome<_>>()? })
}

pub fn multiply(machine: &mut Machine, call: &Call) -> Outcome {
    if (1..call.arguments.len()).any(|factor| Rc::ptr_eq(&machine.array(call, 0), &machine.array(call, factor))) {
        return Err(fault::ILLEGAL_OPERATION.because("a product cannot replace one of its factors"));
    }
    let mut result = take(machine, call, 1)?;
    for factor in 2..call.arguments.len() {
        let right = take(machine, call, factor)?;
        if factor == 2 && machine.array(call, 1).borrow().extents.len() == 1 && right.shape.0 != 1 {
            result.shape = (1, result.shape.0);
        }
        result = product(machine, call, &result, &right)?;
    }
    give(machine, call, result)
}

fn product(machine: &Machine, call: &Call, left: &Matrix, right: &Matrix) -> Outcome<Matrix> {
    let ((rows, inner), (right_rows, columns)) = (left.shape, right.shape);
    if inner != right_rows {
        return Err(fault::MATRIX_SHAPE);
    }
    if rows * columns > machine.array(call, 0).borrow().capacity {
        return Err(fault::REDIMENSIONED);
    }
    let cell = |index: usize| {
        signals::check()?;
        (0..inner).try_fold(Value::Integer(0), |sum, step| {
            let (first, second) =
                (&left.values[index / columns * inner + step], &right.values[step * columns + index % columns]);
            combine(machine, call, Operator::Add, &sum, &combine(machine, call, Operator::Multiply, first, second)?)
        })
    };
    Ok(Matrix { shape: (rows, columns), values: (0..rows * columns).map(cell).collect::<Outcome<_>>()? })
}

pub fn transpose(machine: &mut Machine, call: &Call) -> Outcome {
    let Matrix { shape: (rows, columns), values } = take(machine, call, 1)?;
    let values: Vec<Value> =
        (0..values.len()).map(|index| values[index % rows * columns + index / rows].clone()).collect();
    give(machine, call, Matrix { shape: (columns, rows), values })
}

/// Gauss-Jordan elimination, with the largest pivot of each column.
pub fn invert(machine: &mut Machine, call: &Call) -> Outcome {
    let Matrix { shape: (size, columns), values } = take(machine, call, 1)?;
    if size != columns || size == 0 {
        return Err(fault::MATRIX_SHAPE);
    }
    let widened = |(row, values): (usize, &[Value])| {
        values.iter().map(Value::real).chain((0..size).map(|column| f64::from(row == column))).collect()
    };
    let mut rows: Vec<Vec<f64>> = values.chunks(size).enumerate().map(widened).collect();
    let negligible = |column: usize| {
        values.iter().skip(column).step_by(size).fold(0.0, |most: f64, value| most.max(value.real().abs())) * 1e-14
    };
    machine.state.determinant = 1.0;
    for column in 0..size {
        signals::check()?;
        let best = (column..size)
            .max_by(|left, right| rows[*left][column].abs().total_cmp(&rows[*right][column].abs()))
            .unwrap_or(column);
        rows.swap(column, best);
        let pivot = rows[column][column];
        if pivot.abs() <= negligible(column) {
            machine.state.determinant = 0.0;
            return Err(fault::SINGULAR);
        }
        machine.state.determinant *= if best == column { pivot } else { -pivot };
        let unit_row: Vec<f64> = rows[column].iter().map(|value| value / pivot).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&unit_row).for_each(|(value, unit)| *value -= factor * unit);
        }
        rows[column] = unit_row;
    }
    give(
        machine,
        call,
        Matrix {
            shape: (size, size),
            values: rows.iter().flat_map(|row| &row[size..]).map(|value| Value::Real(*value)).collect(),
        },
    )
}

/// Elements that the DATA does not reach stay as they are.
pub fn read(machine: &mut Machine, call: &Call) -> Outcome {
    enter(machine, call, |machine| {
        let has_more = machine.frame.next_datum < machine.frame.unit.data.len();
        has_more.then(|| input::datum(machine, call.arguments[0].of)).transpose()
    })
}

/// Fills elements until `next` has no more, and notes the last for NUM and NUM2.
fn enter(machine: &mut Machine, call: &Call, mut next: impl FnMut(&mut Machine) -> Outcome<Option<Value>>) -> Outcome {
    let array = machine.array(call, 0);
    machine.state.entered = (0, 0);
    for (row, column, index) in all_cells(&array)? {
        let Some(value) = next(machine)? else { break };
        machine.set_element(&array, index, value)?;
        machine.state.entered = (row as i64, if array.borrow().extents.len() > 1 { column as i64 } else { 0 });
    }
    Ok(())
}

/// With the channel. A line that ends in `&` is continued.
pub fn input(machine: &mut Machine, call: &Call) -> Outcome {
    let mut line = machine.read_line(machine.integer(call, 1))?;
    while let Some(start) = line.trim_ascii_end().strip_suffix(b"&") {
        let start = start.trim_ascii_end();
        line =
            [start.strip_suffix(b",").unwrap_or(start), b",", &machine.read_line(machine.integer(call, 1))?].concat();
    }
    let items =
        if line.trim_ascii().is_empty() { Vec::new() } else { syntax::data_items(&line).ok_or(fault::DATA_FORMAT)? };
    let (mut items, of) = (items.iter(), call.arguments[0].of);
    enter(machine, call, |machine| items.next().map(|datum| machine.parse_datum(datum, of)).transpose())
}

pub fn input_lines(machine: &mut Machine, call: &Call) -> Outcome {
    enter(machine, call, |machine| machine.read_line(machine.integer(call, 1)).map(|line| Some(Value::Text(line))))
}

/// With the channel, whether in zones, whether packed, and perhaps bounds.
pub fn print(machine: &mut Machine, call: &Call) -> Outcome {
    let (array, channel) = (machine.array(call, 0), machine.integer(call, 1));
    let (is_zoned, is_packed) = (machine.integer(call, 2) != 0, machine.integer(call, 3) != 0);
    let whole = shape_of(&array)?;
    let (rows, columns) = stated_shape(machine, call, 4)?.unwrap_or(whole);
    if rows > whole.0 || columns > whole.1 {
        return Err(fault::SUBSCRIPT);
    }
    let is_list = array.borrow().extents.len() == 1;
    for (row, column, index) in cells(&array, (rows, columns)) {
        signals::check()?;
        let value = machine.element(&array, index)?;
        machine.print(channel, &value)?;
        if !is_zoned && !is_packed || column == columns && (!is_list || row == rows) {
            machine.write(channel, b"\n")?;
        } else if is_zoned {
            machine.next_zone(channel)?;
        }
    }
    Ok(())
}
