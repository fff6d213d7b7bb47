package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"splittable.dev/splittable/internal/simulation/trace"
)

const gzipMagic = "\x1f\x8b"

// otherCompressions names the formats that are not read, by the bytes that their files begin with.
var otherCompressions = map[string]string{
	"BZh": "bzip2", "\xfd7zXZ": "xz", "\x28\xb5\x2f\xfd": "zstd", "PK\x03\x04": "zip",
}

// ReadTrace reads a job history from a file, or from stdin if the path is "-".
// It may be gzipped, whatever its name, and in any Unicode encoding.
func ReadTrace(ctx context.Context, path string, stdin io.Reader, o trace.Options) (*trace.Trace, error) {
	name, stream := "stdin", stdin
	if path != "-" {
		file, err := os.Open(path) //nolint:gosec // The user names the file.
		if err != nil {
			return nil, err
		}
		defer file.Close()
		name, stream = path, file
	}
	stream, err := decompress(stream)
	if err == nil {
		var jobs *trace.Trace
		text := plainText(allowance{stream, new(int64(maxInputBytes)), errInputTooLarge})
		if jobs, err = trace.Read(ctx, name, text, o); !errors.Is(err, io.ErrUnexpectedEOF) {
			return jobs, err
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the gzip data is cut short: copy or download the file again")
	}
	return nil, fmt.Errorf("%s: %w", name, err)
}

func decompress(stream io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(stream)
	start, err := buffered.Peek(8)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte(gzipMagic)) {
		return gzip.NewReader(buffered)
	}
	for magic, format := range otherCompressions {
		if bytes.HasPrefix(start, []byte(magic)) {
			return nil, fmt.Errorf("is a %s file: unpack it, or compress it with gzip", format)
		}
	}
	return buffered, nil
}
