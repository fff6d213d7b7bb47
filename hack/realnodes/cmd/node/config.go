//go:build linux

package main

import (
	"embed"
	"path/filepath"
	"strings"
	"text/template"

	"splittable.dev/splittable/hack/realnodes"
)

const (
	configDir        = "/run/config"
	containerdSocket = "/run/containerd/containerd.sock"
)

//go:embed config
var configFiles embed.FS

// writeConfiguration fills in the files of containerd, CNI and the kubelet.
func writeConfiguration(node realnodes.Node) error {
	templates, err := template.ParseFS(configFiles, "config/*")
	if err != nil {
		return err
	}
	values := struct {
		realnodes.Node
		ConfigDir, Socket, PauseImage, StaticPodDir string
	}{node, configDir, containerdSocket, realnodes.PauseImage, realnodes.StaticPodDir(realnodes.SharedDir, node.Name)}
	for _, file := range templates.Templates() {
		var content strings.Builder
		if err := file.Execute(&content, values); err != nil {
			return err
		}
		if err := writeFile(filepath.Join(configDir, file.Name()), content.String()); err != nil {
			return err
		}
	}
	return nil
}
