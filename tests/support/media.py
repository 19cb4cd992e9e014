"""Files as browsers, phones and cameras write them, made with FFmpeg's encoders."""

import io

import av
import numpy as np


class Pipe(io.BytesIO):
    """A writer cannot go back to fill in lengths."""

    def seekable(self):
        return False


def encoded(samples, rate, form, codec, *, piped=False, video=False, pause=None, options=None):
    """Samples on the int16 scale. pause: the clock jumps (after this many, by this many)."""
    frames = np.asarray(samples).astype(np.int16).reshape(len(samples), -1)
    layout = {1: "mono", 2: "stereo", 8: "7.1"}[frames.shape[1]]
    file = Pipe() if piped else io.BytesIO()
    with av.open(file, "w", form, options=options) as container:
        if video:
            pictures = container.add_stream("mpeg4", 10, width=16, height=16)
        stream = container.add_stream(codec, rate, layout=layout)
        if video:
            picture = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8), "rgb24")
            container.mux([*pictures.encode(picture), *pictures.encode(None)])
        frame = av.AudioFrame.from_ndarray(frames.reshape(1, -1), "s16", layout)
        frame.sample_rate, frame.pts = rate, 0
        for packet in [*stream.encode(frame), *stream.encode(None)]:
            if pause and packet.pts >= pause[0]:
                packet.pts = packet.dts = packet.pts + pause[1]
            container.mux(packet)
    return file.getvalue()


def amr(n_frames):
    """FFmpeg has no encoder for it, so these frames of 20 ms hold arbitrary parameters."""
    return b"#!AMR\n" + (b"\x3c" + bytes(range(31))) * n_frames
