package input

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// origin is where in the input something stands.
type origin struct {
	file string
	line int
	// item counts from 1 within a List, and is 0 outside one.
	item int
}

func (o origin) String() string {
	if o.item > 0 {
		return fmt.Sprintf("%s:%d, item %d", o.file, o.line, o.item)
	}
	return fmt.Sprintf("%s:%d", o.file, o.line)
}

// chunk is the text of one document, or of one item of a List.
type chunk struct {
	origin
	text   []byte
	isJSON bool
	// list is the type of the enclosing List, whose items may leave theirs out.
	list typeMeta
}

// splitter cuts a file into chunks without parsing them, so that they can be
// parsed in parallel and a dump never has to fit in memory.
type splitter struct {
	in   *bufio.Reader
	file string
	// limit is the most bytes that one object may take.
	limit int
	// line is the number of the last line read.
	line int
	emit func(chunk) error
}

func (s *splitter) run() error {
	document := chunk{origin: origin{file: s.file, line: 1}}
	for size := 0; ; {
		line, err := s.readLine()
		if err != nil {
			return err
		}
		if size += len(line); len(line) > 0 && !isSeparator(line) {
			if document.add(line); size <= s.limit {
				continue
			}
			line, err = s.streamList(document)
		} else {
			err = s.emit(document)
		}
		if err != nil || len(line) == 0 {
			return err
		}
		document, size = chunk{origin: origin{file: s.file, line: s.line}}, 0
		document.add(bytes.TrimLeft(line[len("---"):], " \t"))
	}
}

// add appends a line. What precedes a document's content is dropped, so that
// its origin is its first real line.
func (c *chunk) add(line []byte) {
	if len(c.text) == 0 && (isBlank(line) || line[0] == '%') {
		c.line++
		return
	}
	c.text = append(c.text, line...)
}

// readLine returns the next line, or as much of it as shows that it is too
// long for one object. At the end it returns an empty one.
func (s *splitter) readLine() ([]byte, error) {
	s.line++
	line, err := s.in.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		line = bytes.Clone(line)
	}
	for errors.Is(err, bufio.ErrBufferFull) && len(line) <= 2*maxObjectBytes {
		var more []byte
		more, err = s.in.ReadSlice('\n')
		line = append(line, more...)
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, fmt.Errorf("%s: %w", s.file, err)
	}
	// Files that were joined end to end have byte-order marks on any line.
	return bytes.TrimPrefix(line, []byte("\uFEFF")), nil
}

func isSeparator(line []byte) bool {
	// Unlike YAML, kubectl needs no space between the dashes and a comment.
	rest, hasDashes := bytes.CutPrefix(line, []byte("---"))
	return hasDashes && isBlank(rest) || startsWithToken(line, "---") || startsWithToken(line, "...")
}

func startsWithToken(line []byte, token string) bool {
	rest, found := bytes.CutPrefix(line, []byte(token))
	return found && (len(rest) == 0 || strings.IndexByte(" \t\n", rest[0]) >= 0)
}

func isBlank(line []byte) bool {
	line = bytes.TrimSpace(line)
	return len(line) == 0 || line[0] == '#'
}

func looksLikeJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	return len(text) > 0 && (text[0] == '{' || text[0] == '[')
}

// streamList reads the rest of a document that is too large to be one object,
// and returns the separator after it.
func (s *splitter) streamList(start chunk) (separator []byte, err error) {
	if looksLikeJSON(start.text) {
		return s.streamJSON(start)
	}
	list := yamlList{origin: start.origin, emit: s.emit, limit: s.limit, rest: chunk{origin: start.origin}}
	number := start.line
	for line := range bytes.Lines(start.text) {
		if err := list.add(number, line); err != nil {
			return nil, err
		}
		number++
	}
	for {
		line, err := s.readLine()
		if err != nil {
			return nil, err
		}
		if len(line) == 0 || isSeparator(line) {
			return line, list.finish()
		}
		if err := list.add(s.line, line); err != nil {
			return nil, err
		}
	}
}

// streamJSON reads JSON values up to the end of the file or the next separator.
func (s *splitter) streamJSON(start chunk) (separator []byte, err error) {
	rest := &untilSeparator{s: s, pending: start.text}
	list := jsonList{origin: start.origin, emit: s.emit, limit: int64(s.limit), left: int64(s.limit)}
	list.decoder = json.NewDecoder(allowance{rest, &list.left, errObjectTooLarge})
	if err := list.run(); err != nil {
		return nil, err
	}
	return rest.separator, nil
}

type untilSeparator struct {
	s           *splitter
	pending     []byte
	separator   []byte
	atLineStart bool
}

func (u *untilSeparator) Read(p []byte) (n int, err error) {
	if len(u.pending) == 0 && u.separator == nil {
		if u.pending, err = u.s.readLine(); err != nil {
			return 0, err
		}
		if u.atLineStart && isSeparator(u.pending) {
			u.separator, u.pending = u.pending, nil
		}
	}
	if len(u.pending) == 0 {
		return 0, io.EOF
	}
	n = copy(p, u.pending)
	u.atLineStart, u.pending = u.pending[len(u.pending)-1] == '\n', u.pending[n:]
	return n, nil
}
