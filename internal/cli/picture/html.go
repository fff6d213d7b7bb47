package picture

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"strconv"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS template.CSS
	//go:embed page.js
	pageJS template.JS
)

const (
	// pageColors is the number of colour classes in page.css.
	pageColors = 10
	// fewNodes fit on a screen or two, and need no overview.
	fewNodes = 60
)

// Page is the text around a picture.
type Page struct {
	Title, Summary string
	Tables         []text.Table
}

// HTML writes the picture as one page that loads nothing else.
func (p *Picture) HTML(w io.Writer, page Page) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"amount":  p.view.Format,
		"noun":    p.view.Noun,
		"numbers": p.numbers,
		"safe":    text.Safe,
		"color":   func(t *Task) int { return t.Number % pageColors },
		"width":   func(n *Node) string { return strconv.FormatFloat(float64(n.Total)/p.largest()*100, 'f', 2, 64) },
	}).Parse(pageHTML)
	if err != nil {
		return err
	}
	groups, many := p.sortedGroups(p.Nodes), len(p.Nodes) > fewNodes
	if many {
		groups = p.groups(p.byInterest())
	}
	scriptHash := sha256.Sum256([]byte(pageJS))
	buffered := bufio.NewWriter(w)
	err = layout.Execute(buffered, struct {
		Page
		Groups     []*Group
		View       preview.View
		Tasks      []*Task
		Many       bool
		CSS        template.CSS
		JS         template.JS
		ScriptHash string
	}{page, groups, p.view, p.Tasks, many, pageCSS, pageJS, base64.StdEncoding.EncodeToString(scriptHash[:])})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
