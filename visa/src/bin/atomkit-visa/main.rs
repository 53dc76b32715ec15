//! The `atomkit-visa` command. Nothing is printed until the whole input has been accepted.

#![forbid(unsafe_code)]

mod input;
mod options;
mod run;
mod value;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use atomkit_visa::{Program, decode_all};
use clap::Parser;

use input::Input;
use options::Command;

fn main() -> ExitCode {
    let command = Command::parse();
    let mut out = BufWriter::new(io::stdout().lock());
    match dispatch(&command, &mut out).and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has all that it wants, as with `| head`.
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            report(format_args!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Like `eprintln!`, which would panic if standard error is closed.
fn report(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn dispatch(command: &Command, out: &mut impl Write) -> Result<()> {
    match command {
        Command::Asm { source, binary } => Ok(assemble(&source.parse()?, *binary, out)?),
        Command::Disasm { file, binary } => disassemble(file, *binary, out),
        Command::Run(options) => run::run(options, out),
    }
}

fn assemble(program: &Program, binary: bool, out: &mut impl Write) -> io::Result<()> {
    let mut bytes = Vec::new();
    for instruction in program.instructions() {
        bytes.clear();
        instruction.encode(&mut bytes);
        if binary {
            out.write_all(&bytes)?;
        } else {
            write_hex(&bytes, out)?;
            writeln!(out)?;
        }
    }
    Ok(())
}

fn disassemble(file: &Input, binary: bool, out: &mut impl Write) -> Result<()> {
    if binary {
        let bytes = file.bytes()?;
        // Decoding twice spares keeping instructions that are many times the size of their bytes.
        decode_all(&bytes)
            .try_for_each(|result| result.map(drop))
            .with_context(|| file.to_string())?;
        for instruction in decode_all(&bytes) {
            writeln!(out, "{}", instruction?)?;
        }
    } else {
        for instruction in file.parse(Program::parse_hex)?.instructions() {
            writeln!(out, "{instruction}")?;
        }
    }
    Ok(())
}

fn write_hex(bytes: &[u8], out: &mut impl Write) -> io::Result<()> {
    let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
    bytes.iter().try_for_each(|byte| out.write_all(&[digit(byte >> 4), digit(byte & 0xf)]))
}
