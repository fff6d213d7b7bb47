package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"splittable.dev/splittable/internal/cli/picture"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/pkg/capacity"
)

type capacityOptions struct {
	files            fileFlags
	selector, format string
	bars             int
	device           string
	levels           []string
}

func (a *app) capacityCommand() *cobra.Command {
	var o capacityOptions
	cmd := &cobra.Command{
		Use:   "capacity",
		Short: "Show the free room per node, and the largest task that fits now",
		Long: `Show the free room per node, and the largest task that fits now in 1, 2, 4, ... shards.

The sizes are for a task of whole cores with no tolerations, that needs nothing
but CPU, or with --device nothing but that device. For any other, use the plan command.`,
		Example: `  kubectl split capacity
  kubectl split capacity -l pool=batch -o wide
  kubectl split capacity --device nvidia.com/gpu --topology topology.kubernetes.io/zone,example.com/rack
  kubectl split capacity -f cluster.yaml -o html > room.html`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.capacity(cmd.Context(), o, args) },
	}
	o.files.addTo(cmd, "read the cluster from a file or folder instead; - is standard input")
	addSelectorFlag(cmd, &o.selector)
	cmd.Flags().StringVar(&o.device, "device", "", "measure this extended resource instead of CPU, such as nvidia.com/gpu")
	cmd.Flags().StringSliceVar(&o.levels, "topology", nil, "group nodes by these labels, widest first")
	addChoice(cmd, &o.format, "output", "o", "the format", formatTable, formatWide, formatJSON, formatYAML, formatHTML)
	addBarsFlag(cmd, &o.bars)
	return cmd
}

func (a *app) capacity(ctx context.Context, o capacityOptions, args []string) error {
	view, err := o.view()
	if err != nil {
		return err
	}
	cluster, rooms, err := a.selectedNodes(ctx, o.files, args, o.selector)
	if err != nil {
		return err
	}
	a.warnOfAbsentNames(view, rooms)
	room := report.NewCapacity(rooms, view)
	drawing := picture.New(view, rooms, nil, cluster.Tasks)
	fits, domains := room.Fits(), room.DomainFits(o.format == formatWide)
	switch o.format {
	case formatJSON, formatYAML:
		return a.printData(o.format, room)
	case formatHTML:
		return drawing.HTML(a.Out, picture.Page{
			Title: "Splittable capacity", Summary: room.Summary(), Tables: []text.Table{fits, domains},
		})
	case formatWide:
		return a.print(report.Sections(room.Table().String(), room.Summary(), fits.String(), domains.String()))
	default:
		return a.print(report.Sections(drawing.Bars(a.style(), o.bars), room.Summary(), fits.String(), domains.String()))
	}
}

func (o capacityOptions) view() (preview.View, error) {
	if o.device != "" && (!strings.Contains(o.device, "/") || len(validation.IsQualifiedName(o.device)) > 0) {
		return preview.View{}, fmt.Errorf("--device: %q is not an extended resource, such as nvidia.com/gpu", o.device)
	}
	for i, level := range o.levels {
		if len(validation.IsQualifiedName(level)) > 0 {
			return preview.View{}, fmt.Errorf("--topology: %q is not a label's key, such as example.com/rack", level)
		}
		if slices.Contains(o.levels[:i], level) {
			return preview.View{}, fmt.Errorf("--topology: %q is repeated", level)
		}
	}
	return preview.View{Device: corev1.ResourceName(o.device), Levels: o.levels}, nil
}

// warnOfAbsentNames catches a misspelt device or label, which would otherwise look like a full cluster.
func (a *app) warnOfAbsentNames(view preview.View, rooms []capacity.NodeRoom) {
	if view.Device != "" && !slices.ContainsFunc(rooms, view.Shows) {
		a.warn(fmt.Sprintf("no node offers %s; the nodes' devices are %v", view.Device, preview.Devices(rooms)))
	}
	for _, level := range view.Levels {
		if !slices.ContainsFunc(rooms, func(room capacity.NodeRoom) bool { return room.Node.Labels[level] != "" }) {
			a.warn("no node has the label " + level)
		}
	}
}
