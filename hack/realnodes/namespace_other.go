//go:build !linux

package realnodes

import "errors"

func newNamespace() (*Namespace, error) { return nil, errors.ErrUnsupported }

func (*Namespace) do(func() error) error { return errors.ErrUnsupported }
