// Package input reads Kubernetes objects from files as people have them: YAML
// or JSON, Lists and dumps, folders and standard input, in any Unicode encoding.
package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"splittable.dev/splittable/internal/cli/preview"
)

// Options says what to read.
type Options struct {
	// Paths are files, folders, or "-" for Stdin.
	Paths     []string
	Recursive bool
	Stdin     io.Reader
	// Namespace is for objects that name none.
	Namespace string
	Warn      func(message string)
}

const (
	// batchBytes is about how much text is parsed at once.
	batchBytes = 4 << 20
	batchItems = 1024
	mostErrors = 20
)

type reader struct {
	Options
	*collection
	bytesLeft, objectsLeft int64
	batch                  []chunk
	batchSize              int
	// faults are about single objects, and do not stop the reading.
	faults []error
}

// Read returns the objects that bear on a plan, and skips the other kinds.
func Read(ctx context.Context, o Options) (*preview.Cluster, error) {
	files, err := listFiles(o.Paths, o.Recursive)
	if err != nil {
		return nil, err
	}
	r := &reader{Options: o, collection: newCollection(o.Warn), bytesLeft: maxInputBytes, objectsLeft: maxObjects}
	for _, file := range files {
		if err = r.readFile(ctx, file); err != nil {
			break
		}
	}
	if err == nil {
		err = r.flush(ctx)
	}
	if err = errors.Join(append(r.faults, err)...); err != nil {
		return nil, err
	}
	return r.finish(), nil
}

func listFiles(paths []string, recursive bool) ([]string, error) {
	var files []string
	for _, path := range paths {
		if info, err := os.Stat(path); path == "-" || err != nil || !info.IsDir() {
			files = append(files, path) // Opening it reports the error.
			continue
		}
		inFolder, err := listFolder(path, recursive)
		if err != nil {
			return nil, err
		}
		files = append(files, inFolder...)
	}
	return files, nil
}

func listFolder(folder string, recursive bool) (files []string, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		hidden := strings.HasPrefix(entry.Name(), ".")
		if entry.IsDir() && (hidden || !recursive) {
			return fs.SkipDir
		}
		extension := strings.ToLower(filepath.Ext(path))
		if !entry.IsDir() && !hidden && slices.Contains([]string{".yaml", ".yml", ".json"}, extension) {
			files = append(files, filepath.Join(folder, path))
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = errors.New("holds no .yaml, .yml or .json file (-R looks in subfolders)")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", folder, err)
	}
	return files, nil
}

func (r *reader) readFile(ctx context.Context, path string) error {
	if path == "-" {
		return r.readStream(ctx, "stdin", r.Stdin)
	}
	file, err := os.Open(path) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > r.bytesLeft {
		return fmt.Errorf("%s: %w", path, errInputTooLarge)
	}
	return r.readStream(ctx, path, file)
}

func (r *reader) readStream(ctx context.Context, name string, stream io.Reader) error {
	s := splitter{in: plainText(allowance{stream, &r.bytesLeft, errInputTooLarge}), file: name, limit: maxObjectBytes}
	s.emit = func(c chunk) error {
		if r.objectsLeft--; r.objectsLeft < 0 {
			return fmt.Errorf("%s: %w", name, errTooManyObjects)
		}
		if len(c.text) > 0 {
			r.batch, r.batchSize = append(r.batch, c), r.batchSize+len(c.text)
		}
		if r.batchSize < batchBytes && len(r.batch) < batchItems {
			return nil
		}
		return r.flush(ctx)
	}
	return s.run()
}

// flush parses and decodes the batch in parallel, and collects it in order.
func (r *reader) flush(ctx context.Context) error {
	parsed, errs := inParallel(r.batch, chunk.objects)
	objects := slices.Concat(parsed...)
	r.objectsLeft -= int64(max(0, len(objects)-len(r.batch)))
	r.batch, r.batchSize = nil, 0
	entries, decodeErrs := inParallel(objects, func(o object) (*entry, error) { return decode(ctx, o, r.Namespace) })
	for i, e := range entries {
		if e != nil {
			decodeErrs[i] = r.add(e)
		}
	}
	isNil := func(err error) bool { return err == nil }
	r.faults = append(r.faults, slices.DeleteFunc(append(errs, decodeErrs...), isNil)...)
	if len(r.faults) > mostErrors {
		r.faults = r.faults[:mostErrors]
		return fmt.Errorf("stopped after %d errors", mostErrors)
	}
	return ctx.Err()
}

func inParallel[In, Out any](inputs []In, convert func(In) (Out, error)) ([]Out, []error) {
	outputs, errs := make([]Out, len(inputs)), make([]error, len(inputs))
	var group sync.WaitGroup
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		group.Go(func() {
			for i := worker; i < len(inputs); i += workers {
				outputs[i], errs[i] = convert(inputs[i])
			}
		})
	}
	group.Wait()
	return outputs, errs
}
