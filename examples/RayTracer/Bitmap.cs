namespace RayTracer;

static class Bitmap
{
    const int HeaderSize = 54;

    /// <summary>Writes a 24-bit BMP. Its rows run from the bottom up, each a multiple of four bytes long.</summary>
    public static void Save(string path, int width, byte[][] rows)
    {
        int pixelBytes = rows.Sum(row => row.Length);
        using var writer = new BinaryWriter(File.Create(path));
        writer.Write("BM"u8);
        int[] header = [HeaderSize + pixelBytes, 0, HeaderSize, 40, width, rows.Length, 24 << 16 | 1, 0, pixelBytes, 0, 0, 0, 0];
        foreach (int field in header) writer.Write(field);
        foreach (byte[] row in rows) writer.Write(row);
    }
}
