package socketmap

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func readAll(input string) (frames []string, err error) {
	reader := bufio.NewReaderSize(iotest.OneByteReader(strings.NewReader(input)), readerSize)
	for {
		frame, err := readFrame(reader)
		if err != nil {
			return frames, err
		}
		frames = append(frames, string(frame))
	}
}

func TestFrames(t *testing.T) {
	longest := strings.Repeat("a", maxRequest)
	for input, want := range map[string]struct {
		frames string
		err    error
	}{
		"3:a b,0:,2:,:,":        {"a b||,:", io.EOF},
		"4000:" + longest + ",": {longest, io.EOF},
		"4001:":                 {"", errFrame},
		"1:a,3:ab":              {"a", io.EOF},
		"1:ab,":                 {"", errFrame},
		"01:a,":                 {"", errFrame},
		":,":                    {"", errFrame},
		"-1:":                   {"", errFrame},
		"GET / HTTP/1.1":        {"", errFrame},
	} {
		if frames, err := readAll(input); strings.Join(frames, "|") != want.frames || !errors.Is(err, want.err) {
			t.Errorf("%.20q: got %.20q and %v", input, frames, err)
		}
	}
}

// FuzzFrames holds that what was read, written again, is the start of the input.
func FuzzFrames(f *testing.F) {
	for _, seed := range []string{"21:aliases a@example.org,", "0:,0:,", "99999999999999999999:", "00:,", "3:\xff\x00,,1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		frames, _ := readAll(input)
		var again strings.Builder
		for _, frame := range frames {
			if len(frame) > maxRequest {
				t.Fatalf("a frame has %d bytes", len(frame))
			}
			fmt.Fprintf(&again, "%d:%s,", len(frame), frame)
		}
		if !strings.HasPrefix(input, again.String()) {
			t.Fatalf("%q was read as %q", input, frames)
		}
	})
}
