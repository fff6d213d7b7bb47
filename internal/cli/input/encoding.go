package input

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// plainText returns r as UTF-8 in which every line ends in a line feed.
func plainText(r io.Reader) *bufio.Reader {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(4) // An error comes again with the next read.
	r = buffered
	if wide := wideEncoding(start); wide != nil {
		r = wide.NewDecoder().Reader(r)
	}
	return bufio.NewReaderSize(&lineFeeds{r: r}, 64<<10)
}

// wideEncoding tells UTF-16 and UTF-32 by their byte-order mark or, as YAML
// prescribes, by the zero bytes of the first character.
func wideEncoding(start []byte) encoding.Encoding {
	if len(start) < 4 {
		return nil
	}
	switch {
	case start[0] == 0 && start[1] == 0 && start[3] != 0:
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case start[0] != 0 && start[2] == 0 && start[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(start, []byte{0xFE, 0xFF}), start[0] == 0 && start[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case bytes.HasPrefix(start, []byte{0xFF, 0xFE}), start[0] != 0 && start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// lineFeeds turns CRLF and a lone CR into LF.
type lineFeeds struct {
	r       io.Reader
	afterCR bool
}

func (l *lineFeeds) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		skip := c == '\n' && l.afterCR
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
