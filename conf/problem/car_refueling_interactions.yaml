defaults: [car_refueling, _self_]
description: The car-refuelling model with five interactions
model:
  terms: [1, ring_type, lighting, sharpen, smooth, lighting_angle, z_angle, y_skew, distance,
          ring_thickness, threshold_step, ring_type*ring_thickness, lighting*lighting_angle,
          sharpen*smooth, z_angle*y_skew, distance*threshold_step]
  coefficients: [3, 0.5, 0.75, 1.25, 0.8, 0.5, 0.8, -0.4, -1, 2.65, 0.65,
                 0.01, -0.02, 0.03, -0.04, 0.05]
