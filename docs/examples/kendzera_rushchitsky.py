"""The three-point method on sandy loam, and the shear waves that follow (Kendzera and Rushchitsky 2023).

The three readings are the paper's, taken there from a curve of Lohnes et al. (1972).
"""

from bayes_soil import Layer, Load, Record, Site, three_point, waves

schematic = three_point(Record(time=[1, 2, 4], strain=[3, 4, 5], load=Load.constant(1.0)))
print(f"Schematic: ε₀ = {schematic.instant_strain:.6f} (printed 1.38)")
print(f"           ε∞ = {schematic.final_strain:.6f} (printed 5.6)")

record = Record(time=[540, 1080, 2160], strain=[5.83e-3, 6.66e-3, 7.5e-3], load=Load.constant("28258.51 Pa"))
loam = three_point(record)
print(f"Sandy loam: ε₀ = {loam.instant_strain:.6e} (printed 4.0e-3, a misprint)")
print(f"            ε∞ = {loam.final_strain:.6e} (printed 8.0e-3)")
print(f"            E = {loam.E:.6e} Pa (printed 6.28e6)")
print(f"            H = {loam.H:.6e} Pa (printed 3.51e6)")
print(f"            n = {loam.n:.4f} s (printed 639.87)")

printed = {"E": "6.28 MPa", "H": "3.51 MPa", "n": "639.87 s"}
layer = Layer(thickness="10 m", density="1089 kg/m^3", law="standard-solid", parameters=printed)
found = waves(Site(layers=[layer]), ["1e-4 Hz", "1 Hz"]).draws.isel(sample=0, layer=0)
print("Waves from the printed constants:")
columns = ["speed", "attenuation", "inverse_q", "temporal_decay", "temporal_speed"]
print(found[columns].to_pandas()[columns].to_string(float_format="{:.8g}".format))
