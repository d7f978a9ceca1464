package importer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"accountserver/internal/textfile"
)

// input is a text file that can be read more than once.
type input struct {
	file     *os.File
	data     *io.SectionReader
	encoding encoding.Encoding
}

func (r *reader) open(path string) (*input, error) {
	in := &input{data: inMemory(r.Piped)}
	var err error
	if r.Piped == nil {
		if in.file, err = os.Open(path); err != nil {
			return nil, err
		}
		in.data, err = rereadable(in.file)
	}
	if err == nil {
		in.encoding, err = r.encodingOf(in.data)
	}
	if err != nil {
		in.close()
		return nil, err
	}
	if in.encoding == charmap.Windows1252 && r.Encoding == "" {
		r.note("%s is not UTF-8, and was read as Windows-1252. If it is in another code page, give --encoding.", filepath.Base(path))
	}
	return in, nil
}

// rereadable keeps a pipe's data in memory, so that no hash is left on a disk.
func rereadable(file *os.File) (*io.SectionReader, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Mode().IsRegular() {
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	data, err := io.ReadAll(file)
	return inMemory(data), err
}

func inMemory(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func (r *reader) encodingOf(data *io.SectionReader) (encoding.Encoding, error) {
	if r.Encoding == "" {
		detected, err := textfile.Detect(data)
		if _, ok := errors.AsType[*textfile.EncodingError](err); ok {
			err = fmt.Errorf("%w, or give --encoding", err)
		}
		return detected, err
	}
	named, err := htmlindex.Get(r.Encoding)
	if err != nil {
		named, err = ianaindex.IANA.Encoding(r.Encoding)
	}
	if err != nil || named == nil {
		return nil, fmt.Errorf("--encoding %s is not known: use a name such as windows-1250, macintosh or cp850", r.Encoding)
	}
	if named == unicode.UTF8 {
		named = encoding.Nop
	}
	return named, textfile.Check(data, named)
}

func (in *input) close() {
	if in.file != nil {
		in.file.Close()
	}
}

// lines starts from the top, and ends any reading that was under way.
func (in *input) lines() *textfile.Stream {
	in.data = io.NewSectionReader(in.data.Outer())
	return textfile.NewStream(in.data, in.encoding)
}

func (in *input) progress() float64 {
	// A section always knows where it is.
	position, _ := in.data.Seek(0, io.SeekCurrent)
	return float64(position) / float64(max(1, in.data.Size()))
}
