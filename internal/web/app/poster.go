package app

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"net/http"
	"strings"

	"github.com/boombuler/barcode/qr"
)

// quietZone is the blank border, in modules, that a scanner needs around a QR code.
const quietZone = 4

// A poster is what poster.html is given. Its code is the same for everybody, so the page is public.
type poster struct {
	shell
	URL string
	// Path draws the code's dark modules in an SVG that is Size modules square.
	Path string
	Size int
}

func (a *App) servePoster(w http.ResponseWriter, r *http.Request) {
	a.servePage(w, r, "poster.html", func(page *template.Template, out *bytes.Buffer) error {
		p := poster{shell: a.shell(""), URL: a.Settings.PublicURL + root}
		code, err := qr.Encode(p.URL, qr.Q, qr.Auto)
		if err != nil {
			return err
		}
		var path strings.Builder
		modules := code.Bounds().Dx()
		for y := range modules {
			for x := range modules {
				if color.GrayModel.Convert(code.At(x, y)) == (color.Gray{}) {
					fmt.Fprintf(&path, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
				}
			}
		}
		p.Path, p.Size = path.String(), modules+2*quietZone
		return page.Execute(out, p)
	})
}
