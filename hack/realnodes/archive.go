package realnodes

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
)

// image is a container image of one layer.
type image struct {
	names      []string
	entrypoint []string
	// layer is a tar file of the root file system.
	layer io.ReadSeeker
}

// save writes the image as `docker save` would. The file gets its name only when it is complete.
func (i image) save(path string) error {
	digest := sha256.New()
	size, err := io.Copy(digest, i.layer)
	if err != nil {
		return err
	}
	if _, err := i.layer.Seek(0, io.SeekStart); err != nil {
		return err
	}
	config, manifest, err := i.describe(digest.Sum(nil))
	if err != nil {
		return err
	}
	file, err := os.Create(path + ".part")
	if err != nil {
		return err
	}
	archive := tar.NewWriter(file)
	err = errors.Join(
		addFile(archive, "manifest.json", manifest), addFile(archive, "config.json", config),
		addStream(archive, "layer.tar", size, i.layer), archive.Close(), file.Close(),
	)
	if err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func (i image) describe(layerDigest []byte) (config, manifest []byte, err error) {
	names, namesErr := json.Marshal(i.names)
	entrypoint, entrypointErr := json.Marshal(i.entrypoint)
	config = fmt.Appendf(nil, `{"os": "linux", "architecture": %q,
		"config": {"Env": ["PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"], "Entrypoint": %s},
		"rootfs": {"type": "layers", "diff_ids": ["sha256:%x"]}}`, runtime.GOARCH, entrypoint, layerDigest)
	manifest = fmt.Appendf(nil, `[{"Config": "config.json", "Layers": ["layer.tar"], "RepoTags": %s}]`, names)
	return config, manifest, errors.Join(namesErr, entrypointErr)
}

// programLayer is a root file system with one program in /bin, under its name and its aliases.
func programLayer(source, name string, aliases ...string) (io.ReadSeeker, error) {
	program, err := os.ReadFile(source)
	if err != nil {
		return nil, err
	}
	var content bytes.Buffer
	layer := tar.NewWriter(&content)
	err = errors.Join(
		layer.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "tmp/", Mode: 0o1777}),
		layer.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "bin/", Mode: 0o755}),
		addFile(layer, "bin/"+name, program),
	)
	for _, alias := range aliases {
		if alias != name {
			link := &tar.Header{Typeflag: tar.TypeSymlink, Name: "bin/" + alias, Linkname: name}
			err = errors.Join(err, layer.WriteHeader(link))
		}
	}
	err = errors.Join(err, layer.Close())
	return bytes.NewReader(content.Bytes()), err
}

func addFile(archive *tar.Writer, name string, content []byte) error {
	return addStream(archive, name, int64(len(content)), bytes.NewReader(content))
}

func addStream(archive *tar.Writer, name string, size int64, content io.Reader) error {
	if err := archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o755}); err != nil {
		return err
	}
	_, err := io.Copy(archive, content)
	return err
}
