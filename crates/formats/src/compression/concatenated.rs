//! Streams laid end to end, as `cat` and appending writers leave them, with any zeros that pad them.

use std::io::{self, BufRead, Read};

use lz4_flex::frame::FrameDecoder;

pub struct Concatenated<R, D> {
    /// Absent once the input has ended.
    stream: Option<D>,
    start: fn(R) -> D,
    stop: fn(D) -> R,
}

impl<R, D> Concatenated<R, D> {
    /// `start` gives a decoder for one stream, and `stop` takes the input back from it.
    pub fn new(input: R, start: fn(R) -> D, stop: fn(D) -> R) -> Self {
        Self { stream: Some(start(input)), start, stop }
    }
}

impl<R: BufRead, D: Read> Read for Concatenated<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(stream) = &mut self.stream {
            let count = stream.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            if let Some(mut input) = self.stream.take().map(self.stop)
                && skip_zeros(&mut input)?
            {
                self.stream = Some((self.start)(input));
            }
        }
        Ok(0)
    }
}

/// Whether anything follows the zeros.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

/// One frame of LZ4. The library takes an early end for the frame's own, and refuses skippable frames.
pub struct Lz4Frame<R: Read>(FrameDecoder<Unending<R>>);

impl<R: Read> Lz4Frame<R> {
    pub fn new(input: R) -> Self {
        Self(FrameDecoder::new(Unending(input)))
    }

    pub fn into_inner(self) -> R {
        self.0.into_inner().0
    }
}

impl<R: Read> Read for Lz4Frame<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).or_else(|error| match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(&lz4_flex::frame::Error::SkippableFrame(len)) => {
                io::copy(&mut self.0.get_mut().take(len.into()), &mut io::sink()).map(|_| 0)
            }
            _ => Err(error),
        })
    }
}

/// Input whose end is an error.
struct Unending<R>(R);

impl<R: Read> Read for Unending<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(super::invalid("a frame is cut short")),
            count => Ok(count),
        }
    }
}
