package sandbox

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"splittable.dev/splittable/hack/realnodes"
)

// makeImages returns the archives that the workers and the system node import.
func (s *Sandbox) makeImages(ctx context.Context) (workers, system []string, err error) {
	images := realnodes.Images{Dir: s.statePath("images"), Run: s.output}
	if err := os.Mkdir(images.Dir, 0o700); err != nil {
		return nil, nil, err
	}
	version, err := s.Client.Discovery().ServerVersion()
	if err != nil {
		return nil, nil, err
	}
	var busybox []string
	var debian, scheduler, controller string
	var group errgroup.Group
	group.Go(func() (err error) { busybox, err = images.Busybox(ctx); return err })
	group.Go(func() (err error) { debian, err = debianImage(ctx, images); return err })
	group.Go(func() (err error) { controller, err = images.Controller(ctx, s.Root); return err })
	group.Go(func() (err error) {
		scheduler, err = images.Scheduler(s.tools["kube-scheduler"], version.GitVersion)
		return err
	})
	err = group.Wait()
	return slices.Concat(busybox, []string{debian}), slices.Concat(busybox, []string{scheduler, controller}), err
}

// debianImage keeps the image beside the tools that hack/tool builds.
func debianImage(ctx context.Context, images realnodes.Images) (string, error) {
	cache := os.Getenv("SPLITTABLE_CACHE")
	if cache == "" {
		userCache, err := os.UserCacheDir()
		if err != nil {
			return "", err
		}
		cache = filepath.Join(userCache, "splittable")
	}
	dir, err := filepath.Abs(filepath.Join(cache, "images"))
	if err != nil {
		return "", err
	}
	unlock, err := lockDir(dir, true)
	if err != nil {
		return "", err
	}
	defer unlock()
	return images.Debian(ctx, dir)
}
