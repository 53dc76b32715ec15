//! Properties of every instruction that the public types can express.

use atomkit::bytes::AtomicBytes;
use atomkit_visa::*;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use proptest::{collection, option};

fn data_type() -> impl Strategy<Value = DataType> {
    use DataType::*;
    select(&[Ud, D, Uw, W, Ub, B, Df, F, V, Vf, Bool, Uq, Uv, Q, Hf, Bf][..])
}

/// Often a variable that exists, so that execution gets past its first check.
fn variable() -> impl Strategy<Value = VariableId> {
    prop_oneof![0..34u32, Just(8), any::<u32>()].prop_map(VariableId)
}

fn scalar() -> impl Strategy<Value = Scalar> {
    let modifier = || select(&[Modifier::None, Modifier::Abs, Modifier::Neg, Modifier::NegAbs][..]);
    let steps = |count| select(&[0, 1, 2, 4, 8, 16, 32][..count]);
    let immediate = (data_type(), any::<u64>(), 0..64).prop_map(|(data_type, bits, shift)| {
        let narrow = Immediate::new(data_type, bits >> 32);
        Scalar::Immediate(Immediate::new(data_type, bits >> shift).or(narrow).unwrap())
    });
    let general = (modifier(), variable(), any::<(u8, u8)>(), steps(7), steps(6), steps(4))
        .prop_map(|(modifier, variable, (row, column), v, w, h)| Scalar::General {
            modifier,
            variable,
            row,
            column,
            region: Region::new(v, w, h).unwrap(),
        });
    let indirect = (
        modifier(),
        any::<(u16, u8, i16)>(),
        data_type(),
        option::of(steps(7)),
        steps(6),
        steps(4),
    )
        .prop_map(|(modifier, (id, element, displacement), data_type, v, w, h)| {
            let (address, region) = (AddressId(id), IndirectRegion::new(v, w, h).unwrap());
            Scalar::Indirect { modifier, address, element, displacement, data_type, region }
        });
    prop_oneof![(0..80u32).prop_map(Scalar::from), immediate, general, indirect]
}

fn instruction() -> impl Strategy<Value = Instruction> {
    use Owords::*;
    let surface = || any::<u8>().prop_map(SurfaceId);
    let destination = || {
        (variable(), prop_oneof![0..32u16, 0..2048u16])
            .prop_filter_map("%null has no offset", |(id, row)| Destination::new(id, 32 * row))
    };
    let predicate =
        (1..4096u16, select(&[Fold::PerLane, Fold::Any, Fold::All][..]), any::<bool>()).prop_map(
            |(id, fold, invert)| Predicate { id: PredicateId::new(id).unwrap(), fold, invert },
        );
    let lanes = select(&[Lanes::Low16, Lanes::High16, Lanes::All32][..]);
    prop_oneof![
        (0..=0x80u8).prop_map(|mask| Instruction::Fence(Fence::from_bits_retain(mask))),
        (select(&[One, Two, Four, Eight, Sixteen][..]), surface(), scalar(), destination())
            .prop_map(|(size, surface, offset, destination)| {
                Instruction::OwordLoad(OwordLoad { size, surface, offset, destination })
            }),
        (
            option::of(predicate),
            lanes,
            any::<[bool; 2]>(),
            surface(),
            option::of(scalar()),
            destination()
        )
            .prop_map(
                |(predicate, lanes, [no_mask, per_sample], surface, sample_index, destination)| {
                    let read = RtRead {
                        predicate,
                        lanes,
                        no_mask,
                        per_sample,
                        surface,
                        sample_index,
                        destination,
                    };
                    Instruction::RtRead(read)
                }
            ),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1024,
        rng_seed: RngSeed::Fixed(0x5c3c90),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn programs_survive_bytes_hex_and_text(program in collection::vec(instruction(), 0..8)) {
        let mut bytes = Vec::new();
        program.iter().for_each(|instruction| instruction.encode(&mut bytes));
        prop_assert_eq!(&decode_all(&bytes).collect::<Result<Vec<_>, _>>()?, &program);

        let lines = |line: fn(&Instruction) -> String| program.iter().map(line).collect::<Vec<_>>().join("\n");
        let from_hex = Program::parse_hex(&lines(crate::to_hex))?;
        prop_assert_eq!(from_hex.instructions(), &program);
        let from_text = Program::parse(&lines(Instruction::to_string))?;
        prop_assert_eq!(from_text.instructions(), &program);
    }

    #[test]
    fn no_prefix_of_an_instruction_decodes(instruction in instruction()) {
        let mut bytes = Vec::new();
        instruction.encode(&mut bytes);
        for len in 0..bytes.len() {
            prop_assert!(Instruction::decode(&bytes[..len]).is_err_and(|error| error.offset() <= len));
        }
    }

    #[test]
    fn execution_changes_only_its_output_and_a_refusal_nothing(instruction in instruction()) {
        let bytes = AtomicBytes::from(vec![0xee; 64]);
        let mut surfaces = Surfaces::new();
        match instruction {
            Instruction::OwordLoad(load) => surfaces.bind_buffer(load.surface, &bytes),
            Instruction::RtRead(read) => {
                surfaces.bind_target(read.surface, RenderTarget::new(&bytes, 2, 1, 2).unwrap());
            }
            _ => {}
        }
        let mut thread = Thread::new();
        if thread.execute(&instruction, &surfaces).is_ok()
            && let Some((destination, len)) = instruction.output()
            && let Ok(written) = thread.variable_mut(destination.variable())
        {
            written[destination.offset().into()..][..len].fill(0);
        }
        prop_assert_eq!(thread, Thread::new());
    }
}
