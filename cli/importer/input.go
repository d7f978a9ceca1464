package importer

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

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
	// start is what head returns, once it has been read.
	start string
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

// text is lines for a file whose lines may be of any length. It keeps their endings.
func (in *input) text() io.Reader {
	in.data = io.NewSectionReader(in.data.Outer())
	text := bufio.NewReaderSize(in.encoding.NewDecoder().Reader(in.data), headBytes)
	if first, _, err := text.ReadRune(); err == nil && first != '\ufeff' {
		// This cannot fail after a rune was read.
		_ = text.UnreadRune()
	}
	return text
}

const headBytes = 64 << 10

// head returns the start of the text.
func (in *input) head() string {
	if in.start == "" {
		// A fault of the file is reported when it is read.
		start, _ := io.ReadAll(io.LimitReader(in.text(), headBytes))
		in.start = string(start)
	}
	return in.start
}

// firstLine returns the first line that is neither empty nor a comment, or the start of JSON.
func (in *input) firstLine() string {
	if in.isJSON() {
		first, _, _ := strings.Cut(trim(in.head()), "\n")
		return first
	}
	for lines, comment := in.lines(), false; lines.Scan(); {
		line := lines.Text()
		// ldapsearch folds its comments too.
		if comment = strings.HasPrefix(line, "#") || comment && strings.HasPrefix(line, " "); !comment && trim(line) != "" {
			return trim(line)
		}
	}
	return ""
}

// eachLine passes over empty lines and comments, and drops the space at a line's end.
func (in *input) eachLine(each func(text string, line int) error) error {
	lines := in.lines()
	for lines.Scan() {
		if text := strings.TrimRightFunc(lines.Text(), isPadding); text != "" && trim(text)[0] != '#' {
			if err := each(text, lines.Line); err != nil {
				return err
			}
		}
	}
	return lines.Err()
}

func (in *input) progress() float64 {
	// A section always knows where it is.
	position, _ := in.data.Seek(0, io.SeekCurrent)
	return float64(position) / float64(max(1, in.data.Size()))
}
