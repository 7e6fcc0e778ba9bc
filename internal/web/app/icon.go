package app

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"

	"golang.org/x/image/vector"
)

// iconSizes are those that browsers need to install an app. An iPhone takes only PNG.
var iconSizes = []int{192, 512}

func iconName(size int) string { return fmt.Sprintf("icon-%d.png", size) }

// drawIcon draws a bell, small enough to survive being cropped to a circle.
func drawIcon(size int) []byte {
	u := float32(size) / 100
	bell := vector.NewRasterizer(size, size)
	bell.MoveTo(25*u, 67*u)
	bell.QuadTo(33*u, 60*u, 33*u, 46*u)
	bell.CubeTo(33*u, 19*u, 67*u, 19*u, 67*u, 46*u)
	bell.QuadTo(67*u, 60*u, 75*u, 67*u)
	bell.ClosePath()
	bell.MoveTo(43*u, 70*u)
	bell.LineTo(57*u, 70*u)
	bell.CubeTo(57*u, 79*u, 43*u, 79*u, 43*u, 70*u)
	bell.ClosePath()

	icon := image.NewRGBA(bell.Bounds())
	draw.Draw(icon, icon.Bounds(), image.NewUniform(color.RGBA{R: 0x8f, G: 0x1d, B: 0x17, A: 0xff}), image.Point{}, draw.Src)
	bell.Draw(icon, icon.Bounds(), image.White, image.Point{})
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, icon) // writing to a buffer cannot fail
	return encoded.Bytes()
}
