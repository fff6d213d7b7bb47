package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// deviceFlags are the part of taskFlags that makes spec.devices.
type deviceFlags struct {
	total                       devicesFlag
	minTotal, step, least, most int32
}

// devicesFlag is RESOURCE=COUNT.
type devicesFlag struct {
	resource corev1.ResourceName
	count    int32
}

func (d *devicesFlag) Set(value string) error {
	name, number, _ := strings.Cut(value, "=")
	count, err := strconv.ParseInt(number, 10, 32)
	switch {
	case d.resource != "":
		return errors.New("a task is split by one resource only")
	case name == "" || err != nil:
		return errors.New("must be RESOURCE=COUNT, such as nvidia.com/gpu=8")
	}
	d.resource, d.count = corev1.ResourceName(name), int32(count)
	return nil
}

func (d *devicesFlag) String() string {
	if d.resource == "" {
		return ""
	}
	return fmt.Sprintf("%s=%d", d.resource, d.count)
}

func (*devicesFlag) Type() string { return "resource=count" }

func (f *taskFlags) addDeviceFlags() {
	d := &f.devices
	f.flags.Var(&d.total, "devices", "split by this extended resource instead of CPU, such as nvidia.com/gpu=24")
	f.flags.Int32Var(&d.minTotal, "min-total-devices", 0, "start with as few devices as this, rather than wait")
	f.flags.Int32Var(&d.step, "device-step", 0, "every shard's devices are a multiple of this")
	f.flags.Int32Var(&d.least, "min-devices", 0, "the fewest devices of one shard")
	f.flags.Int32Var(&d.most, "max-devices", 0, "the most devices of one shard")
}

// devicesSpec is nil without --devices.
func (f *taskFlags) devicesSpec() *v1alpha1.Devices {
	d := &f.devices
	return given(f, "devices", v1alpha1.Devices{
		Resource: d.total.resource, Count: d.total.count, MinTotal: given(f, "min-total-devices", d.minTotal),
		Step: given(f, "device-step", d.step), Min: given(f, "min-devices", d.least), Max: given(f, "max-devices", d.most),
	})
}
