package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
)

// StartKarpenter installs Karpenter's CRDs, and runs it as the administrator with its kwok
// provider. instanceTypes is JSON in the provider's format. Karpenter opens no port, so
// there is no probe: it has started once it marks a NodePool ready.
func (s *Sandbox) StartKarpenter(ctx context.Context, instanceTypes []byte) (*Process, error) {
	tool := exec.CommandContext(ctx, filepath.Join(s.Root, "hack", "tool"), "karpenter")
	tool.Stderr = s.options.Progress
	binary, err := s.output(tool)
	if err != nil {
		return nil, err
	}
	types := s.statePath("instance-types.json")
	if err := errors.Join(s.installKarpentersCRDs(ctx), writeFile(types, instanceTypes)); err != nil {
		return nil, fmt.Errorf("installing Karpenter: %w", err)
	}
	karpenter := s.newProcess("karpenter", strings.TrimSpace(binary), "--instance-types-file-path="+types)
	karpenter.env = append(karpenter.env, "KUBECONFIG="+s.adminKubeconfig())
	return karpenter, karpenter.Start()
}

func (s *Sandbox) installKarpentersCRDs(ctx context.Context) error {
	download := exec.CommandContext(ctx, "go", "mod", "download", "-json", "sigs.k8s.io/karpenter")
	download.Dir = filepath.Join(s.Root, "hack", "tools", "karpenter")
	described, err := s.output(download)
	if err != nil {
		return err
	}
	var module struct{ Dir string }
	if err := json.Unmarshal([]byte(described), &module); err != nil {
		return err
	}
	files := []string{
		"-f", filepath.Join(module.Dir, "pkg", "apis", "crds"), "-f", filepath.Join(module.Dir, "kwok", "apis", "crds"),
	}
	if _, err := s.Kubectl(ctx, append([]string{"create"}, files...)...); err != nil {
		return err
	}
	_, err = s.Kubectl(ctx, append([]string{"wait", "--for=condition=Established", "--timeout=2m"}, files...)...)
	return err
}
