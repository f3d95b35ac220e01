namespace RayTracer;

/// <summary>A point, a direction or a colour.</summary>
readonly record struct Vec(double X, double Y, double Z)
{
    public static Vec operator +(Vec a, Vec b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);
    public static Vec operator -(Vec a, Vec b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);
    public static Vec operator *(Vec a, Vec b) => new(a.X * b.X, a.Y * b.Y, a.Z * b.Z);
    public static Vec operator *(Vec a, double k) => new(a.X * k, a.Y * k, a.Z * k);

    public double Dot(Vec b) => X * b.X + Y * b.Y + Z * b.Z;
    public Vec Cross(Vec b) => new(Y * b.Z - Z * b.Y, Z * b.X - X * b.Z, X * b.Y - Y * b.X);
    public Vec Unit() => this * (1 / Math.Sqrt(Dot(this)));
    public Vec Reflect(Vec normal) => this - normal * (2 * Dot(normal));
}

readonly record struct Ray(Vec Origin, Vec Direction)
{
    public Vec At(double distance) => Origin + Direction * distance;
}

sealed record Sphere(Vec Centre, double Radius, Material Material)
{
    /// <summary>How far the ray goes before it meets the sphere, or infinity.</summary>
    public double DistanceAlong(in Ray ray)
    {
        const double Nearest = 1e-4;
        Vec toCentre = Centre - ray.Origin;
        double middle = toCentre.Dot(ray.Direction);
        double square = middle * middle - toCentre.Dot(toCentre) + Radius * Radius;
        if (square < 0) return double.PositiveInfinity;
        double half = Math.Sqrt(square);
        if (middle - half > Nearest) return middle - half;
        return middle + half > Nearest ? middle + half : double.PositiveInfinity;
    }
}
