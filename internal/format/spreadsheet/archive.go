package spreadsheet

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"
)

const (
	// maxDirectorySize bounds the list of members, which archive/zip holds in memory.
	maxDirectorySize = 1 << 20
	// Real exports pack about 10 to 1. Small members are harmless at any ratio.
	maxPackingRatio = 100
	smallMember     = 16 << 20
)

var errTooManyMembers = errors.New("the zip or workbook holds too many files: save the list alone, as CSV")

// An archive is a zip whose stated sizes are within the limits. They cannot
// lie, since archive/zip stops reading a member at its stated size.
type archive struct {
	// parts is keyed by path, in lower case.
	parts map[string]*zip.File
}

func openArchive(file io.ReaderAt, size int64) (*archive, error) {
	rationed := &rationedFile{file: file, left: maxDirectorySize}
	directory, err := zip.NewReader(rationed, size)
	if rationed.left < 0 {
		return nil, errTooManyMembers
	}
	if err != nil {
		return nil, damaged(err)
	}
	rationed.left = math.MaxInt64

	parts := make(map[string]*zip.File, len(directory.File))
	room := uint64(MaxUnpackedSize)
	for _, part := range directory.File {
		unpacked := part.UncompressedSize64
		const encrypted = 1
		switch {
		case part.Flags&encrypted != 0:
			return nil, errors.New("the zip has a password: unpack it, and zip it again with none")
		case unpacked > room:
			return nil, fmt.Errorf("the file unpacks to over the limit of %d MiB: save the list alone, as CSV",
				MaxUnpackedSize>>20)
		case unpacked > smallMember && unpacked/maxPackingRatio > min(part.CompressedSize64, uint64(size)):
			return nil, fmt.Errorf("the file unpacks to over the limit of %d times its size: save the list alone, as CSV",
				maxPackingRatio)
		}
		room -= unpacked
		parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	return &archive{parts: parts}, nil
}

// named returns the members that have this name, in any folder.
func (a *archive) named(name string) []*zip.File {
	var found []*zip.File
	for location, part := range a.parts {
		if path.Base(location) == name {
			found = append(found, part)
		}
	}
	return found
}

// kind describes an archive that cannot be read.
func (a *archive) kind() string {
	switch {
	case a.parts["xl/workbook.bin"] != nil:
		return "a binary workbook (.xlsb)"
	case a.parts["content.xml"] != nil:
		return "an OpenDocument file"
	case a.parts["word/document.xml"] != nil:
		return "a Word document"
	case a.parts["index/document.iwa"] != nil:
		return "a Numbers document"
	default:
		return "a zip that is neither a workbook nor a bundle with a users.csv"
	}
}

func sourceOf(part *zip.File) source {
	return source{size: int64(part.UncompressedSize64), open: part.Open}
}

// A rationedFile fails once too much of it has been read.
type rationedFile struct {
	file io.ReaderAt
	left int64
}

func (r *rationedFile) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, errTooManyMembers
	}
	return r.file.ReadAt(p, offset)
}
