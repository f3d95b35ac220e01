// A path tracer that renders its rows in a parallel loop. Usage: RayTracer [output.bmp] [width] [samples a pixel]
using RayTracer;

string path = args.ElementAtOrDefault(0) ?? "spheres.bmp";
int width = int.Parse(args.ElementAtOrDefault(1) ?? "640");
int samples = int.Parse(args.ElementAtOrDefault(2) ?? "32");
int height = width * 9 / 16;

var scene = new Scene();
var rows = new byte[height][];

Console.WriteLine($"Rendering {width} x {height} pixels, {samples} samples each");
Parallel.For(0, height, y => rows[y] = RenderRow(scene, y, width, height, samples));

Bitmap.Save(path, width, rows);
uint checksum = 2166136261;
foreach (byte[] row in rows)
    foreach (byte value in row) checksum = (checksum ^ value) * 16777619;
Console.WriteLine($"Wrote {path}, checksum {checksum:x8}");

// Each row has its own seed, so the picture is the same however the rows are shared out.
static byte[] RenderRow(Scene scene, int y, int width, int height, int samples)
{
    var random = new Random(y);
    var row = new byte[(width * 3 + 3) / 4 * 4];
    double pixelSize = 0.9 / width;
    for (int x = 0; x < width; x++)
    {
        Vec light = default;
        for (int sample = 0; sample < samples; sample++)
            light += scene.Sample((x + random.NextDouble() - width / 2.0) * pixelSize, (y + random.NextDouble() - height / 2.0) * pixelSize, random);
        row[x * 3] = ToByte(light.Z / samples);
        row[x * 3 + 1] = ToByte(light.Y / samples);
        row[x * 3 + 2] = ToByte(light.X / samples);
    }
    return row;
}

static byte ToByte(double light) => (byte)(255.99 * Math.Sqrt(Math.Min(light, 1)));
