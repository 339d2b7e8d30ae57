//! Dynamic-array operations against a model that splits the string afresh each time.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::value::dynamic;

#[derive(Debug, Clone)]
enum Step {
    Extract,
    Replace(Vec<u8>),
    Insert(Vec<u8>),
    Delete,
    Count,
    Piece,
}

fn split(bytes: &[u8], mark: u8) -> Vec<Vec<u8>> {
    dynamic::parts(bytes, mark).map(<[u8]>::to_vec).collect()
}

fn model(bytes: &[u8], level: usize, numbers: &[i64], step: &Step) -> Vec<u8> {
    let mut parts = split(bytes, LEVELS[level]);
    let index = usize::try_from(numbers[0] - 1).unwrap_or(parts.len());
    let exists = index < parts.len();
    match (step, numbers.len()) {
        (Step::Delete, _) if !exists => {}
        (Step::Delete, 1) => drop(parts.remove(index)),
        (Step::Insert(new), 1) if exists => parts.insert(index, new.clone()),
        _ => {
            parts.resize(parts.len().max(index + 1), Vec::new());
            parts[index] = match (step, &numbers[1..]) {
                (Step::Replace(new) | Step::Insert(new), []) => new.clone(),
                (_, rest) => model(&parts[index], level + 1, rest, step),
            };
        }
    }
    dynamic::join(parts, LEVELS[level])
}

fn bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![12 => b'a'..=b'c', 1 => Just(0xFF), 1 => Just(FM), 3 => Just(VM), 2 => Just(SM)];
    prop::collection::vec(byte, 0..most)
}

fn steps() -> impl Strategy<Value = Vec<(Step, Vec<i64>)>> {
    let step = prop_oneof![
        4 => Just(Step::Extract),
        4 => bytes(6).prop_map(Step::Replace),
        2 => bytes(6).prop_map(Step::Insert),
        2 => Just(Step::Delete),
        1 => Just(Step::Count),
        1 => Just(Step::Piece),
    ];
    prop::collection::vec((step, prop::collection::vec(prop_oneof![8 => 1..7i64, 1 => Just(-1)], 1..4)), 0..60)
}

proptest! {
    #![proptest_config(Config {
        cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn remembered_positions_never_change_a_result(
        start in bytes(80), long in any::<bool>(), apart in any::<bool>(), steps in steps()
    ) {
        // A long tail makes the text open a gap.
        let mut expected = if long { [start, vec![FM; 8], vec![b'z'; 5000]].concat() } else { start };
        let mut value = Value::from(&expected[..]);
        for (step, numbers) in steps {
            if apart {
                value.edit().take_apart();
            }
            let number = |level: usize| numbers.get(level).copied().unwrap_or(0);
            let position = Position::new(number(0), number(1), number(2));
            match &step {
                Step::Extract => {
                    let plain = [0, 1, 2].map(|level| usize::try_from(number(level)).unwrap_or(1 << 40));
                    let element = value.extract(position);
                    prop_assert_eq!(element.bytes(), dynamic::extract(&expected, plain));
                    continue;
                }
                Step::Count => {
                    prop_assert_eq!(value.count_parts(VM), dynamic::count(&expected, VM));
                    continue;
                }
                Step::Piece => {
                    let piece = number(0).unsigned_abs() as usize;
                    let start = dynamic::find_part(&expected, b'a', piece).ok().map(|range| range.start);
                    prop_assert_eq!(value.piece_start(b'a', piece), start);
                    continue;
                }
                Step::Replace(new) => value.edit().replace(position, new, true).unwrap(),
                Step::Insert(new) => value.edit().insert(position, new, true).unwrap(),
                Step::Delete => value.edit().delete(position),
            }
            expected = model(&expected, 0, &numbers, &step);
            prop_assert_eq!(value.byte_length(), expected.len());
        }
        prop_assert_eq!(value.bytes(), &expected[..]);
    }
}

#[test]
fn fields_that_grow_in_turn_come_apart_and_join_again() {
    let mut value = Value::EMPTY;
    for round in 0..3000 {
        for field in 1..=3 {
            value.edit().replace(Position::new(field, -1, 0), format!("{round}").as_bytes(), false).unwrap();
        }
    }
    assert!(value.edit().is_apart());
    assert_eq!(value.extract(Position::new(2, 3000, 0)).bytes(), b"2999");
    let field = dynamic::join((0..3000).map(|round| round.to_string()), VM);
    assert_eq!(value.bytes(), dynamic::join([&field; 3], FM));
}

#[test]
fn a_leap_lands_where_a_walk_would() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for rarity in [3, 40, 900] {
        let mut byte = || [FM, VM, SM].into_iter().zip([rarity * 9, rarity, 4]).find(|(_, odds)| rng.u32(..*odds) == 0);
        let bytes: Vec<u8> = (0..20_000).map(|_| byte().map_or(b'x', |(mark, _)| mark)).collect();
        let value = Value::from(&bytes[..]);
        for _ in 0..2000 {
            let [field, at, sub] = [1..6000 / rarity as usize, 0..12, 0..rarity as usize].map(|range| rng.usize(range));
            let sub = if at == 0 { 0 } else { sub };
            let element = value.extract(Position::new(field as i64, at as i64, sub as i64));
            assert_eq!(element.bytes(), dynamic::extract(&bytes, [field, at, sub]));
        }
    }
}
