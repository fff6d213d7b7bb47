package cli

import (
	"context"

	"github.com/spf13/cobra"

	"splittable.dev/splittable/internal/cli/picture"
	"splittable.dev/splittable/internal/cli/report"
)

type capacityOptions struct {
	files            fileFlags
	selector, format string
	bars             int
}

func (a *app) capacityCommand() *cobra.Command {
	var o capacityOptions
	cmd := &cobra.Command{
		Use:   "capacity",
		Short: "Show the free room per node, and the largest task that fits now",
		Long: `Show the free room per node, and the largest task that fits now in 1, 2, 4, ... shards.

The sizes are for a task of whole cores with no tolerations, that needs nothing
but CPU. For any other, use the plan command.`,
		Example: `  kubectl split capacity
  kubectl split capacity -l pool=batch -o wide
  kubectl split capacity -f cluster.yaml -o html > room.html`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.capacity(cmd.Context(), o, args) },
	}
	o.files.addTo(cmd, "read the cluster from a file or folder instead; - is standard input")
	addSelectorFlag(cmd, &o.selector)
	addChoice(cmd, &o.format, "output", "o", "the format", formatTable, formatWide, formatJSON, formatYAML, formatHTML)
	addBarsFlag(cmd, &o.bars)
	return cmd
}

func (a *app) capacity(ctx context.Context, o capacityOptions, args []string) error {
	cluster, rooms, err := a.selectedNodes(ctx, o.files, args, o.selector)
	if err != nil {
		return err
	}
	room := report.NewCapacity(rooms)
	drawing := picture.New(rooms, nil, cluster.Tasks)
	switch o.format {
	case formatJSON, formatYAML:
		return a.printData(o.format, room)
	case formatHTML:
		return drawing.HTML(a.Out, picture.Page{Title: "Splittable capacity", Summary: room.Summary(), Table: room.Fits()})
	case formatWide:
		return a.print(report.Sections(room.Table().String(), room.Summary(), room.Fits().String()))
	default:
		return a.print(report.Sections(drawing.Bars(a.style(), o.bars), room.Summary(), room.Fits().String()))
	}
}
